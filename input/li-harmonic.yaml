# As li-constant.yaml, after a harmonic in latitude is removed.
data:
  file: hgt500-144x73.nc
  select: {level: 500, time: {from: 1958-02-01}}
  average: time
  transform: sqrt
train: {lat: {from: -20, to: 50}, sample: 600}
test: {lat: {to: -50}, sample: 200}
remove: {trend: [latitude-harmonic]}
explore: {max_distance: 20015, bins: 20}
fit: {method: wls}
validate: {method: holdout, repeat: 100}
compare:
  - {name: P2, family: polynomial, fixed: {nugget: 1e-4}}
  - {name: P3, family: polynomial, degree: 3, fixed: {nugget: 1e-4}}
  - {name: MG, family: matern, distance: great-circle, fixed: {nugget: 1e-4}}
  - {name: MC, family: matern, fixed: {nugget: 1e-4}}
  - {name: C, family: sine-power, distance: great-circle, fixed: {nugget: 1e-4}}
  - {name: W, family: wendland, distance: great-circle, fixed: {smoothness: 2, nugget: 1e-4}, engine: dense}
output: out/li-harmonic
