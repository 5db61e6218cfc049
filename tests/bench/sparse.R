# Times R's spam and fields on the files that sparse.py wrote.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "measure.R"))
options(spam.nearestdistnnz = c(1e7, 400))

# spam is given room for its matrix and its factor, so that it does no work twice.
tapered <- function(table, given, factor_size) {
  mKrig(in_space(table), table$z,
    m = 1, find.trA = FALSE, sigma2 = given$variance, tau = sqrt(given$nugget),
    cov.function = "stationary.taper.cov", Covariance = "Matern", smoothness = given$smoothness,
    aRange = given$range, Taper = "Wendland", Taper.args = list(aRange = given$taper, k = 1, dimension = 2),
    chol.args = list(pivot = TRUE, memory = list(nnzR = factor_size, nnzcolindices = factor_size / 10))
  )
}
given <- read.csv(file.path(folder, "tapered.csv"))

globe <- read.csv(file.path(folder, "globe-100000.csv"))
timed("evaluation", model <- tapered(globe, given[1, ], 8e7))
# fields reports the likelihood with the variance profiled out; this undoes that.
share <- model$quad.form / nrow(globe) / given$variance[1]
report("loglik", model$summary[["lnProfileLike.FULL"]] + nrow(globe) / 2 * (1 + log(share) - share))

stations <- read.csv(file.path(folder, "all-stations.csv"))
ours <- read.csv(file.path(folder, "tapered-krige", "prediction.csv"))
part <- ours[seq(1, nrow(ours), by = 19), ]
timed("setup", model <- tapered(stations, given[2, ], 1e7))
timed("part", {
  means <- predict(model, in_space(part))
  deviations <- predictSE(model, in_space(part))
})
report("scale", nrow(ours) / nrow(part))
report("gap", max(abs(means - part$z), abs(deviations - part$z_sd)))
