# A tapered model of the April 1948 precipitation anomaly at 5,906 US stations. The taper makes the
# matrix sparse. It is scored on the 6,012 stations whose values were filled in.
data: {file: usprecip-1948-04.csv, value: anomaly}
train: {observed: 1}
model:
  family: exponential
  taper: {family: wendland1, neighbours: 200}
validate: {method: holdout}
predict: {grid: {step: 0.125}}
output: out/precipitation
