# The joint model as a weighted Poisson regression on a sparse design, for joint_speed.py.
# Arguments: the folder of inputs, and "path" or "single".
suppressMessages(library(glmnet))
arguments <- commandArgs(TRUE)
read <- function(name, ...) readBin(file.path(arguments[1], name), n = 1e8, ...)
cell <- read("cell", "integer")
area <- read("area", "double")
terms <- matrix(read("terms", "double"), nrow = length(cell), byrow = TRUE)
record_point <- read("record_point", "integer")
record_species <- read("record_species", "integer")
species <- max(record_species)
width <- ncol(terms)

# A row for each record, and one for each species at each quadrature point.
point <- c(record_point, rep(seq_along(cell), species))
own <- c(record_species, rep(seq_len(species), each = length(cell)))
weights <- c(rep(1e-4 * min(area), length(record_point)), rep(area, species))
y <- (seq_along(point) <= length(record_point)) / weights
rows <- split(seq_along(point), own)
slopes <- new("dgCMatrix",
  i = unlist(lapply(rows, function(r) rep(r - 1L, width)), use.names = FALSE),
  p = c(0L, cumsum(rep(unname(lengths(rows)), each = width))),
  x = unlist(lapply(rows, function(r) terms[point[r], ]), use.names = FALSE),
  Dim = c(length(point), species * width)
)
indicators <- function(level) sparseMatrix(seq_along(level), level, x = 1)[, -1]
design <- cbind(slopes, cbind(indicators(own), indicators(cell[point])))
rm(slopes, rows)

# As in the authors' scripts, the intercepts and the cells are barely penalised, and the path has 200
# penalties over ten powers of ten. glmnet's default path stops far short of the maximum.
factors <- c(rep(1, species * width), rep(1e-3, ncol(design) - species * width))
# The records' tiny weights swell the deviance, so the path must not be stopped by its share.
glmnet.control(fdev = 0, devmax = 1)
cost <- system.time(
  fit <- if (arguments[2] == "path") {
    glmnet(design, y, "poisson", weights, penalty.factor = factors, nlambda = 200, lambda.min.ratio = 1e-10)
  } else {
    glmnet(design, y, "poisson", weights, penalty.factor = factors, lambda = 0)
  }
)
writeBin(as.numeric(fit$beta[seq_len(species * width), ncol(fit$beta)]), file.path(arguments[1], "slopes"))
cat(cost[["elapsed"]], cost[["user.self"]] + cost[["sys.self"]], length(fit$lambda), "\n")
