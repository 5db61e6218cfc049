# Synthetic satellite swaths of CO2, kriged over the globe and scored against the field behind them.
# They are too many for the dense engine, so Vecchia's is taken.
data: {file: co2-model-obs.csv, value: co2_ppm}
mean: [constant, latitude-harmonic]
model: {family: matern}
predict: {points: co2-model-truth.csv, truth: co2_ppm}
output: out/co2
