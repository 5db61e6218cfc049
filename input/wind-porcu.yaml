# Daily wind speed at 11 Irish stations, as in Porcu, Bevilacqua and Genton (2020): a space-time
# model whose support in time makes the matrix sparse. It is fitted to 18 months, and then
# forecasts each day of the next year from the three days before.
data:
  file: wind.csv
  sites: wind-stations.csv
  site: station
  time: date
  value: wind
  select: {site: {not: [ROS]}}
  scale: 0.5144
  transform: sqrt
remove: {seasonal: 3, site_means: true, over: all}
train: {time: {from: 1962-01-01, to: 1963-06-29}}
test: {time: {from: 1963-06-30, to: 1964-06-29}}
mean: []
model: {family: gneiting-wendland-time, distance: projected, fixed: {nugget: 0, interaction: 0}}
validate: {method: leave-one-out}
forecast: {lags: 3}
output: out/wind-porcu
