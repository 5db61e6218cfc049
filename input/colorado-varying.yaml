# Monthly temperatures along the Front Range, with their real gaps: Ip and Li's time-varying model
# beside a separable one.
data:
  file: colorado-monthly.csv.gz
  sites: colorado-stations.csv
  site: station
  time: date
  value: tmax_c
  select: {time: {from: 1990-01, to: 1994-12}, lon: {from: -106, to: -103.5}, lat: {from: 38, to: 41}}
remove: {seasonal: 2, site_means: true, over: all}
test: {sample: 400}
compare:
  - {name: separable, family: separable, space: exponential, time: exponential}
  - {name: varying, family: exponential, varying: [variance, range]}
output: out/colorado-varying
