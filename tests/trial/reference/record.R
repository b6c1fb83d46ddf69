# Makes the trials in trials.csv, and what R estimates for them in effects.csv. Run it in this folder: Rscript record.R
#
# nlme fits the model as it is meant. pbkrtest corrects only models of lme4, so the same model is also written with a
# random effect for each visit, which with the residual gives every covariance that there is.
library(nlme)
library(lme4)
library(pbkrtest)
set.seed(1)

simulate_trial <- function(name, per_arm, arms, sds, dropout, gaps) {
  n <- per_arm * length(arms)
  visits <- length(sds)
  people <- data.frame(
    subject_id = sprintf("S%03d", 1:n), treatment_arm = rep(arms, per_arm),
    age = round(rnorm(n, 65, 10)), site = sample(c("east", "north", "west"), n, replace = TRUE)
  )
  covariance <- outer(sds, sds) * (0.4 + 0.6 * 0.5^abs(outer(1:visits, 1:visits, "-")))
  y <- 25 + matrix(rnorm(n * visits), n) %*% chol(covariance) - 0.1 * (people$age - 65) + 2 * (people$site == "west")
  y <- round(y + outer(match(people$treatment_arm, arms), 0:(visits - 1)), 2)
  for (visit in 2:visits) {  # those who did worse at the last visit drop out more often
    leaves <- is.na(y[, visit - 1]) | runif(n) < 2 * dropout * plogis(-scale(y[, visit - 1])[, 1])
    y[leaves, visit] <- NA
  }
  y[runif(n * visits) < gaps] <- NA
  data.frame(trial = name, people, visit_id = rep(paste0("v", 0:(visits - 1)), each = n), arat = c(y))
}

estimate <- function(trial) {
  first <- trial[trial$visit_id == "v0", ]
  d <- trial[trial$visit_id != "v0", ]
  d$baseline <- first$arat[match(d$subject_id, first$subject_id)]
  d <- transform(na.omit(d), visit = factor(visit_id), arm = relevel(factor(treatment_arm), "sham"))
  d$place <- as.integer(d$visit)
  means <- arat ~ 0 + visit + visit:arm + visit:baseline + age + site
  direct <- gls(
    means, d, corSymm(form = ~ place | subject_id), varIdent(form = ~ 1 | visit),
    control = glsControl(tolerance = 1e-10, msTol = 1e-12, msMaxIter = 500)
  )
  mixed <- lmer(
    update(means, . ~ . + (0 + visit | subject_id)), d,
    control = lmerControl("bobyqa", check.nobs.vs.nRE = "ignore", calc.derivs = FALSE, optCtrl = list(rhoend = 1e-10))
  )
  adjusted <- vcovAdj(mixed)
  do.call(rbind, lapply(grep(":arm", names(fixef(mixed)), value = TRUE), function(term) {
    b <- fixef(mixed)[[term]]
    se <- sqrt(adjusted[term, term])
    df <- Lb_ddf(as.numeric(names(fixef(mixed)) == term), vcov(mixed), adjusted)
    data.frame(
      trial = trial$trial[1], visit_id = sub("visit(.*):.*", "\\1", term), treatment_arm = sub(".*:arm", "", term),
      nlme_estimate = coef(direct)[[term]], nlme_unadjusted_error = sqrt(vcov(direct)[term, term]),
      estimate = b, standard_error = se, df = df, ci_low = b - qt(0.975, df) * se, ci_high = b + qt(0.975, df) * se,
      p_value = 2 * pt(-abs(b / se), df), n = length(unique(d$subject_id))
    )
  }))
}

trials <- list(
  simulate_trial("small", 10, c("sham", "active"), c(6, 6, 9, 12), 0.12, 0),
  simulate_trial("three_arms", 15, c("sham", "high", "low"), c(8, 5, 7, 9, 14), 0.08, 0.08)
)
effects <- do.call(rbind, lapply(trials, estimate))
effects[4:11] <- signif(effects[4:11], 7)
write.csv(do.call(rbind, trials), "trials.csv", row.names = FALSE, quote = FALSE, na = "")
write.csv(effects, "effects.csv", row.names = FALSE, quote = FALSE)
for (package in c("nlme", "lme4", "pbkrtest")) cat(package, format(packageVersion(package)), "\n")
