# As li-constant.yaml, after a harmonic in latitude is removed.
data:
  file: hgt500-144x73.nc
  select: {time: {from: 1958-02-01}}
  average: time
  transform: sqrt
train: {lat: {from: -20, to: 50}, sample: 600}
test: {lat: {to: -50}, sample: 200}
remove: {trend: [latitude-harmonic]}
explore: {max_distance: 20015, bins: 20}
fit: {method: wls}
validate: {method: holdout, repeat: 100}
compare:
  - {name: P2, family: polynomial}
  - {name: P3, family: polynomial, degree: 3}
  - {name: MG, family: matern, distance: great-circle}
  - {name: MC, family: matern}
  - {name: C, family: sine-power, distance: great-circle}
  - {name: W, family: wendland, distance: great-circle, fixed: {smoothness: 2}, engine: dense}
output: out/li-harmonic
