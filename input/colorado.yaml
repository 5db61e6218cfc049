# Precipitation in May 1969, cokriged with the daily highest temperature, beside kriging it alone.
# With no correlation, each variable has its own exponential model. The scores are of the first.
data:
  file: colorado-monthly.csv.gz
  sites: colorado-stations.csv
  site: station
  time: date
  value: [precip, tmax_c]
  select: {time: 1969-05}
mean: [constant, elev_m]
test: {variable: precip, sample: 180}
validate: {repeat: 20}
compare:
  - {name: alone, family: multi-exponential, fixed: {correlation.precip.tmax_c: 0}}
  - {name: cokriged, family: multi-exponential}
output: out/colorado
