# Shared by the timings of R's packages, which print name=value lines.
suppressMessages(library(fields))
folder <- commandArgs(trailingOnly = TRUE)[1]

# Points go in as 3-D coordinates, so that the packages use chordal distance in km.
in_space <- function(table) {
  lon <- table$lon * pi / 180
  lat <- table$lat * pi / 180
  6371 * cbind(x = cos(lat) * cos(lon), y = cos(lat) * sin(lon), z = sin(lat))
}
report <- function(name, value) cat(sprintf("%s=%.12g\n", name, value))
timed <- function(name, work) report(name, system.time(work)[["elapsed"]])
