# Irish wind as in Demel (2013), section 1.5: Gneiting's model, fitted to ten years by weighted
# least squares, forecasts each day of the next eight from the three days before.
# docs/studies.md has five more models, and the published figures.
data:
  file: wind.csv
  sites: wind-stations.csv
  site: station
  time: date
  value: wind
  select: {site: {not: [ROS]}}
  scale: 0.5144
  transform: sqrt
remove: {seasonal: 2, site_means: true}
train: {time: {to: 1970-12-31}}
test: {time: {from: 1971-01-01}}
mean: []
explore: {lags: 3}
model: {family: gneiting, distance: projected, fixed: {nugget: 0}, start: {site_nugget: 0.05}}
fit: {method: wls}
forecast: {lags: 3}
output: out/wind-demel
