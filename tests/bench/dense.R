# Times R's fields and gstat on the files that dense.py wrote.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "measure.R"))
suppressMessages(library(gstat))

stations <- read.csv(file.path(folder, "stations.csv"))
ours <- read.csv(file.path(folder, "peer-krige", "prediction.csv"))
given <- read.csv(file.path(folder, "parameters.csv"))
points <- in_space(stations)
targets <- in_space(ours)

timed("fields_fit", fit <- spatialProcess(points, stations$anomaly,
  mKrig.args = list(m = 1), cov.args = list(Covariance = "Matern", smoothness = 1)
))
report("fields_loglik", fit$summary[["lnProfileLike.FULL"]])

timed("fields_krige", {
  model <- mKrig(points, stations$anomaly,
    m = 1, find.trA = FALSE, sigma2 = given$variance, tau = sqrt(given$nugget),
    Covariance = "Matern", smoothness = 1, aRange = given$range
  )
  means <- predict(model, targets)
  deviations <- predictSE(model, targets)
})
report("fields_gap", max(abs(means - ours$anomaly), abs(deviations - ours$anomaly_sd)))

variogram <- vgm(given$variance, "Mat", given$range, kappa = 1, Err = given$nugget)
timed("gstat_krige", kriged <- krige(
  anomaly ~ 1, ~ x + y + z, data.frame(points, anomaly = stations$anomaly), data.frame(targets),
  variogram, debug.level = 0
))
report("gstat_gap", max(
  abs(kriged$var1.pred - ours$anomaly), abs(sqrt(kriged$var1.var) - ours$anomaly_sd)
))
