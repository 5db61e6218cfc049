# Times spam and gstat on the files that variables.py wrote.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "measure.R"))
suppressMessages(library(gstat))
options(spam.nearestdistnnz = c(1e7, 400))

# The two variables of a place lie side by side, which gives spam its widest supernodes.
table <- read.csv(file.path(folder, "demel.csv"))
apart <- nearest.dist(as.matrix(table[c("x", "y")]), delta = 0.1, upper = NULL)
entry <- function(range, i, j) {
  part <- apart
  part@entries <- range * exp(-apart@entries / range) * pmax(1 - apart@entries / 0.1, 0)^7
  kronecker(part, as.spam(outer(1:2 == i, 1:2 == j) * 1))
}
covariance <- entry(sqrt(2), 1, 1) + entry(1, 1, 2) + entry(1, 2, 1) + entry(1, 2, 2)
timed("first", root <- chol(covariance, memory = list(nnzR = 5e7, nnzcolindices = 5e6)))
timed("again", root <- update(root, covariance))
values <- as.vector(t(table[c("a", "b")]))
report("loglik", -(length(values) * log(2 * pi) + sum(forwardsolve(root, values)^2)) / 2 - sum(log(diag(root))))

both <- read.csv(file.path(folder, "both.csv"))
ours <- read.csv(file.path(folder, "cokriging", "prediction.csv"))
model <- gstat(NULL, "a", a ~ 1, ~ x + y, both, model = vgm(2, "Exp", 0.2, 0.1))
model <- gstat(model, "b", b ~ 1, ~ x + y, both, model = vgm(1, "Exp", 0.2, 0.2))
model <- gstat(model, c("a", "b"), model = vgm(0.5 * sqrt(2), "Exp", 0.2, 0))
timed("cokriging", kriged <- predict(model, ours[c("x", "y")], debug.level = 0))
report("gap", max(abs(kriged$a.pred - ours$a), abs(kriged$b.var - 0.2 - ours$b_sd^2), abs(kriged$cov.a.b - ours$a_b_cov)))
