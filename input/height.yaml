# The main job: a Matern model of the global 500 hPa height of January 1958. It is fitted to 3,000
# points, scored on the 7,226 others, and kriged to a 1-degree grid.
data: {file: hgt500-144x73.nc, value: HGT, select: {time: 1958-01-01}}
train: {sample: 3000}
mean: [constant, latitude-harmonic]
model: {family: matern}
validate: {method: holdout}
predict: {grid: {step: 1}}
output: out/height
