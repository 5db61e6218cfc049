# Height varies far more in the storm tracks than in the tropics. One variance gives intervals that
# are too narrow in the first and too wide in the second; a variance that follows latitude mends both.
data: {file: hgt500-144x73.nc, value: HGT, select: {time: 1958-01-01}}
train: {sample: 1000}
mean: [constant, latitude-harmonic]
validate: {method: holdout}
compare:
  - {name: one variance, family: matern}
  - {name: by latitude, family: matern, variance_by_latitude: 2}
output: out/height-latitude
