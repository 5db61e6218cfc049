# All 10,226 cells of a height field, fitted exactly by the rings engine, scored by leaving each out,
# and kriged to a million cells with their deviations.
data: {file: hgt500-144x73.nc, value: HGT, select: {time: 1958-01-01}}
mean: [constant, latitude-harmonic]
model: {family: matern}
validate: {method: leave-one-out}
predict: {grid: {step: 0.25}}
output: out/height-exact
