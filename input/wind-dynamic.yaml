# How does the wind at Valentia, on the Atlantic coast, act on the rest of Ireland in the days after?
# Its coefficient varies in time, a field on a mesh holds the rest, and lags with no effect are dropped.
data:
  file: wind.csv
  sites: wind-stations.csv
  site: station
  time: date
  value: wind
  select: {site: {not: [VAL]}, time: {from: 1978-09-01, to: 1978-11-30}}
  transform: sqrt
dynamic:
  mesh: {edge: 70, margin: 170}
  covariates: [{file: wind.csv, value: VAL, lags: [0, 1, 2, 3], coefficient: time}]
  eliminate: true
  integration: ccd
explore: true
validate: leave-one-out
forecast: {ahead: 2}
predict: {grid: {step: 0.05, lon: [-10.6, -5.4], lat: [51.3, 55.5]}, times: [1978-11-30, 1978-12-01]}
output: out/wind-dynamic
