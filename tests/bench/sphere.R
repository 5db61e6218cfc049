# Times gstat on the files that sphere.py wrote, with its own great-circle distances.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "measure.R"))
suppressMessages(library(gstat))
suppressMessages(library(sp))

on_globe <- function(name) {
  table <- read.csv(file.path(folder, name))
  table$lon <- (table$lon + 180) %% 360 - 180
  SpatialPointsDataFrame(table[c("lon", "lat")], table, proj4string = CRS("+proj=longlat +ellps=sphere"))
}

cells <- on_globe("mean-height.csv")
set.seed(1)
timed("study", for (round in 1:100) {
  train <- cells[sample(which(cells$lat >= -20 & cells$lat <= 50), 600), ]
  test <- cells[sample(which(cells$lat <= -50), 200), ]
  empirical <- variogram(z ~ 1, train, cutoff = 20015, width = 20015 / 20)
  model <- suppressWarnings(fit.variogram(empirical, vgm(var(train$z), "Mat", 3000, kappa = 0.5), fit.method = 2))
  kriged <- krige(z ~ 1, train, test, model, debug.level = 0)
})

points <- on_globe("globe-30000.csv")
timed("variogram", variogram(z ~ 1, points, cutoff = 6000, width = 400))
