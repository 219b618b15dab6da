# The figures that test_integrated_peers.py keeps: Rscript tests/core/integrated/reference.R
# The inputs are formulas, which that file repeats.
suppressMessages({library(glmnet); library(spatstat)})
show <- function(name, values) cat(name, "= [", paste(signif(values, 8), collapse = ", "), "]\n")

i <- 1:400
x <- cbind(sin(i), cos(0.7 * i) + 0.5 * sin(i), sin(0.13 * i)^2, cos(2.9 * i))
area <- 0.5 + (i %% 3) / 2
count <- floor(area * exp(0.8 * x[, 1] - 0.5 * x[, 2] + 0.3 * x[, 3]) + (i * 0.618034) %% 1)
for (weights in list(c(1, 1, 1, 1), c(0.5, 1.5, 0.4, 1.6))) {
  fit <- glmnet(x, count, "poisson", offset = log(area), lambda = c(100, 40, 10, 2, 0) / 400,
                penalty.factor = weights, standardize = FALSE, thresh = 1e-16)
  show("GLMNET", as.matrix(coef(fit)))
}
show("LARGEST", 400 * glmnet(x, count, "poisson", offset = log(area), standardize = FALSE)$lambda[1])

# An L-shaped window, 20 by 12 km. spatstat works out edge corrections on pixels, so they are fine.
spatstat.options(npixel = c(1000, 600))
window <- owin(poly = list(x = c(0, 20, 20, 8, 8, 0), y = c(0, 0, 5, 5, 12, 12)))
pattern <- function(i) {
  x <- 20 * ((i^2 * 0.7548777) %% 1)^1.5
  y <- 12 * ((i^2 * 0.5698403) %% 1)
  inside <- x < 8 | y < 5
  ppp(x[inside], y[inside], window)
}
intensity <- function(points) 1.5 * exp(-0.08 * points$x)
first <- pattern(1:200)
second <- pattern(201:320)
r <- seq(0, 3, by = 0.01)
at <- c(51, 101, 201, 301)
k <- Kinhom(first, intensity(first), r = r, correction = "translate", renormalise = FALSE)
show("KINHOM", k$trans[at])
both <- superimpose(a = first, b = second)
k <- Kcross.inhom(both, "a", "b", intensity(first), intensity(second), r = r, correction = "translate")
show("KCROSS", k$trans[at])
