# What do R's general-purpose optimisers make of the paper's objectives on the Diabetes data?
#
# Every optimiser runs with its default settings, on the predictors as they are, with nothing held
# fixed. The script needs only base R, and never reads the paper's numbers. Chapter 7 compares them
# with its output. From the top of the repository:
#
#     Rscript tools/stall.R > data/stall.csv
#
# One row of output is one fit:
#   net      half the sum, over groups, of |predicted total - true total|
#   success  whether the optimiser said that it had converged
#   moved    how far the intercepts moved from their start: the larger of the two distances

diabetes <- read.csv("data/diabetes.csv")
GROUPS <- c("normal", "chemical", "overt") # the last is the reference
X <- cbind(1, diabetes$insulin, diabetes$sspg)
truth <- match(diabetes$group, GROUPS)
n <- nrow(X)
INTERCEPTS <- c(1, 4) # beta holds three coefficients for normal, then three for chemical

probabilities <- function(beta) {
  eta <- cbind(X %*% matrix(beta, ncol = 2), 0)
  odds <- exp(eta - pmax(eta[, 1], eta[, 2], 0)) # less the row's largest, against overflow
  odds / rowSums(odds)
}

net_count <- function(beta) {
  predicted <- max.col(probabilities(beta), ties.method = "first")
  sum(abs(tabulate(predicted, 3) - tabulate(truth, 3))) / 2
}

relabel <- function(last) {
  labels <- truth
  labels[tail(seq_len(n), last)] <- match("normal", GROUPS)
  labels
}

# The MLE by Newton's method, which the predictors' units do not affect.
mle <- function(labels) {
  beta <- rep(0, 6)
  for (iteration in 1:50) {
    p <- probabilities(beta)
    score <- 0
    information <- 0
    for (i in seq_len(n)) {
      free <- p[i, 1:2]
      residual <- (labels[i] == 1:2) - free
      score <- score + kronecker(residual, X[i, ])
      information <- information + kronecker(diag(free) - outer(free, free), outer(X[i, ], X[i, ]))
    }
    step <- solve(information, as.vector(score))
    beta <- beta + step
    if (max(abs(step)) < 1e-10) {
      return(beta)
    }
  }
  stop("the MLE did not converge")
}

# What is minimised. RP: minus the mean of s, as in the paper's Definition 1.
# DPD: the mean divergence, less the terms that do not depend on beta.
loss_function <- function(method, tuning, labels) {
  function(beta) {
    p <- probabilities(beta)
    recorded <- p[cbind(seq_len(n), labels)]
    total <- rowSums(p^(1 + tuning))
    if (method == "RP") {
      -mean(recorded^tuning / total^(tuning / (1 + tuning)))
    } else {
      mean(total - (1 + 1 / tuning) * recorded^tuning)
    }
  }
}

minimise <- function(optimiser, loss, start) {
  if (optimiser == "nlm") {
    found <- nlm(loss, start)
    return(list(beta = found$estimate, success = found$code <= 2)) # see ?nlm for the codes
  }
  if (optimiser == "nlminb") {
    found <- nlminb(start, loss)
  } else {
    found <- optim(start, loss, method = optimiser)
  }
  list(beta = found$par, success = found$convergence == 0)
}

# The 14 robust fits of one column of Table 2.
fit_column <- function(optimiser, labels, start) {
  rows <- NULL
  for (method in c("RP", "DPD")) {
    for (tuning in (1:7) / 10) {
      found <- minimise(optimiser, loss_function(method, tuning, labels), start)
      moved <- max(abs(found$beta - start)[INTERCEPTS])
      row <- data.frame(
        method, tuning,
        net = net_count(found$beta), success = found$success, moved = round(moved, 3)
      )
      rows <- rbind(rows, row)
    }
  }
  rows
}

CASES <- list("original" = truth, "14 rows" = relabel(14), "15 rows" = relabel(15))

# Every optimiser from every start, on one data set.
fit_case <- function(case) {
  labels <- CASES[[case]]
  starts <- list("own MLE" = mle(labels), "zero" = rep(0, 6))
  if (case != "original") {
    starts[["original MLE"]] <- mle(truth)
  }
  rows <- NULL
  for (start in names(starts)) {
    for (optimiser in c("BFGS", "L-BFGS-B", "nlm", "Nelder-Mead", "CG", "nlminb")) {
      column <- fit_column(optimiser, labels, starts[[start]])
      rows <- rbind(rows, cbind(case, start, optimiser, column))
    }
  }
  rows
}

write_fits <- function(cases) {
  results <- NULL
  for (case in cases) {
    results <- rbind(results, fit_case(case))
  }
  results$R <- as.character(getRversion())
  write.csv(results, stdout(), row.names = FALSE, quote = FALSE)
}

# Rscript fits everything, in about half a minute; source() only defines the functions.
if (sys.nframe() == 0) {
  write_fits(names(CASES))
}
