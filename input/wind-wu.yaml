# Irish wind in July 1961, as in Wu (2021), section 5.2: a model in which the weather has a
# direction, fitted by exact likelihood.
data:
  file: wind.csv
  sites: wind-stations.csv
  site: station
  time: date
  value: wind
  select: {site: {not: [ROS]}, time: {from: 1961-07-01, to: 1961-07-31}}
  transform: sqrt
remove: {site_means: true}
model: {family: asymmetric-matern-cauchy}
validate: {method: leave-one-out}
output: out/wind-wu
