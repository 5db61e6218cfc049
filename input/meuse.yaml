# Universal kriging of zinc in a flood plain, with the distance to the river as a covariate.
data: {file: meuse.csv, x: x, y: y, value: zinc, transform: log}
mean: [constant, dist]
model: {family: matern, fixed: {smoothness: 1.5}}
fit: {method: reml}
validate: {method: leave-one-out}
predict: {points: meuse-grid.csv}
output: out/meuse
