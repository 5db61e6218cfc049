# All 21 height fields, each fitted to about 2,000 of its cells and scored on the others, and all
# kriged into one file. The times are dealt to groups of ranks.
data: {file: hgt500-144x73.nc, value: HGT}
train: {sample: 42000}
mean: [constant, latitude-harmonic]
model: {family: matern, fixed: {smoothness: 4.5}}
fit: {each_time: true}
validate: {method: holdout}
predict: {grid: {step: 2}}
output: out/heights
