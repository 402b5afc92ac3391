# Writes the files of this folder with base R alone: Rscript make.R
# The stock is made up. Its objects have the layout of FLCore's and SAM's, and none of their code.
set.seed(3)
years <- 2001:2020; ages <- 1:5; Y <- length(years); A <- length(ages)
by_age <- function(x) matrix(x, A, Y)
mat <- by_age(c(0, 0.4, 0.9, 1, 1)); wt <- by_age(0.3 * ages^1.2); landed <- by_age(c(0.3, 0.7, 1, 1, 1))
f_first <- outer(c(0.2, 0.6, 1, 1, 1), 0.3 + 0.3 * sin(1:Y / 6)^2); f_second <- by_age(c(0.05, 0.05, 0, 0, 0))
recruits <- 1e5 * exp(rnorm(Y, 0, 0.3)); p_f <- 0.2; p_m <- 0.35; q <- c(0.001, 0.003, 0.004)

simulate <- function(f = f_first + f_second, m = by_age(0.25), scale = 1) {
  n <- by_age(0); n[, 1] <- scale * 1e5 * exp(-0.6 * (ages - 1)); n[1, ] <- scale * recruits
  for (y in 2:Y) for (a in ages) n[min(a + 1, A), y] <- n[min(a + 1, A), y] + n[a, y - 1] * exp(-f[a, y - 1] - m[a, y - 1])
  list(n = n, f = f, m = m, caught = n * f / (f + m) * (1 - exp(-f - m)),
       ssb = colSums(n * wt * mat * exp(-p_f * f - p_m * m)), survey = (n * exp(-0.6 * (f + m)))[1:3, ] * q)
}
truth <- simulate()

# FLR
setClass("FLQuant", contains = "array", representation(units = "character"))
quant <- function(x, units = "NA", age = ages, year = years, unit = "unique", season = "all", area = "unique") {
  labels <- list(age = age, year = year, unit = unit, season = season, area = area)
  labels$iter <- seq_len(max(1, length(x) / prod(lengths(labels))))
  new("FLQuant", array(x, unname(lengths(labels)), lapply(labels, as.character)), units = units)
}
tables <- c("stock.n", "harvest", "m", "mat", "stock.wt", "harvest.spwn", "m.spwn",
            outer(c("catch", "landings", "discards"), c("", ".n", ".wt"), paste0))
setClass("FLStock", slots = c(name = "character", range = "numeric", sapply(tables, function(x) "ANY")))
setClass("Extended", contains = "FLStock", representation(refpts = "ANY"))
setClass("FLPar", contains = "array")
setClass("FLIndex", representation(name = "character", type = "character", range = "numeric", index = "ANY"))
setClass("FLIndexBiomass", contains = "FLIndex")
setClass("FLlst", contains = "list", representation(names = "character"))
setClass("FLSAM", representation(stock.n = "ANY", harvest = "ANY", params = "data.frame", control = "ANY"))
setClass("FLSAM.control", representation(logN.vars = "numeric"))

stock <- function(s = truth, ...) {
  total <- function(x) quant(colSums(x), "t", "all", ...)
  new("FLStock", name = "made up", range = c(min = 1, max = A, plusgroup = A, minfbar = 2, maxfbar = 4),
      stock.n = quant(s$n, "1000", ...), harvest = quant(s$f, "f", ...), m = quant(s$m, "m", ...),
      mat = quant(mat, "", ...), stock.wt = quant(wt, "kg", ...),
      harvest.spwn = quant(p_f, ...), m.spwn = quant(p_m, ...),
      catch = total(s$caught * 1.1 * wt), catch.n = quant(s$caught, "1000", ...), catch.wt = quant(1.1 * wt, "kg", ...),
      landings = total(s$caught * landed * 1.1 * wt), landings.n = quant(s$caught * landed, "1000", ...),
      landings.wt = quant(1.1 * wt, "kg", ...), discards = quant(NA, "t", "all", ...),
      discards.n = quant(s$caught * (1 - landed), "1000", ...), discards.wt = quant(1.1 * wt, "kg", ...))
}
changed <- function(x, ...) { new <- list(...); for (name in names(new)) slot(x, name) <- new[[name]]; x }
each_table <- function(x, change) { for (name in tables) slot(x, name) <- change(slot(x, name), name); x }
plain <- stock()
indices <- new("FLlst", names = c("Høst trawl", "Acoustic"), list(
  new("FLIndex", type = "number", range = c(startf = 0.5, endf = 0.7), index = quant(truth$survey, age = 1:3)),
  new("FLIndexBiomass", range = c(startf = 0, endf = 0),
      index = quant(colSums(truth$n * wt)[c(TRUE, FALSE)] / 100, age = "all", year = years[c(TRUE, FALSE)]))))

runs <- lapply(1:30, function(i) simulate(truth$f * exp(rnorm(1, 0, 0.15)), by_age(runif(1, 0.2, 0.3)), exp(rnorm(1, 0, 0.2))))
of_runs <- function(name) signif(sapply(runs, `[[`, name), 7)
iterations <- changed(plain, stock.n = quant(of_runs("n"), "1000"), harvest = quant(of_runs("f"), "f"), m = quant(of_runs("m")))
failed <- iterations; failed@stock.n@.Data[, , , , , 4] <- NA

sexes <- stock(unit = c("M", "F"))
males <- simulate(m = by_age(0.4))
sexes <- changed(sexes, stock.n = quant(c(males$n, truth$n), "1000", unit = c("M", "F")),
                 m = quant(c(males$m, truth$m), unit = c("M", "F")), mat = quant(c(0 * mat, mat), unit = c("M", "F")))
fleets <- changed(stock(area = c("A", "B")), harvest = quant(c(f_first, f_second), "f", area = c("A", "B")),
                  catch.n = quant(c(f_first, f_second) / c(truth$f) * c(truth$caught), "1000", area = c("A", "B")),
                  catch = quant(NA), landings = quant(NA), landings.n = quant(NA), discards.n = quant(NA))
variants <- list(
  other_units = changed(plain, stock.n = quant(truth$n / 1e3, "10^6"), stock.wt = quant(wt * 1e3, "g"),
                        catch.n = quant(truth$caught * 1e3, "1"), catch = quant(plain@catch / 1e3, "1000 t", "all")),
  no_units = each_table(plain, function(x, name) changed(x, units = "NA")),
  old = each_table(plain, function(x, name) structure(array(x, dim(x)[1:5], dimnames(x)[1:5]), units = x@units)),
  empty_years = each_table(plain, function(x, name) quant(c(x, rep(NA, 3 * nrow(x))), x@units, rownames(x), 2001:2023)),
  stale = changed(plain, catch = quant(plain@catch * 4, "t", "all")),
  survival_rate = changed(plain, harvest = quant(1 - exp(-truth$f), "hr")),
  catch_rate = changed(plain, harvest = quant((1 - exp(-truth$f)) * exp(-truth$m / 2), "hr")),
  extended = new("Extended", plain, refpts = new("FLPar", array(c(0.3, 5e4), 2:1, list(params = c("Fmsy", "MSYBtrigger"), iter = 1)))),
  fleets = fleets, sexes = sexes, iterations = iterations, failed = failed,
  noisy_catches = changed(plain, catch.n = quant(outer(truth$caught, c(1, 0.9, 1.1)), "1000")),
  seasons = stock(season = 1:4), areas = stock(area = c("north", "south")), morphs = stock(unit = 1:3),
  lacking = changed(plain, m = quant(NA), mat = quant(NA)))
save(variants, file = "variants.RData", compress = "xz")

inputs <- changed(plain, stock.n = quant(NA), harvest = quant(NA))
flsam <- new("FLSAM", stock.n = plain@stock.n, harvest = plain@harvest, control = new("FLSAM.control", logN.vars = c(0, 1, 1, 1, 1)),
             params = data.frame(name = factor(rep(c("logSdLogN", "logssb"), c(2, Y))),
                                 value = log(c(0.3, 0.07, truth$ssb)), std.dev = 0.15))
save(inputs, flsam, indices, file = "flsam.rda", compress = "bzip2")
cod <- list(stk = plain, idx = indices); haddock <- list(stk = stock(simulate(scale = 2)))
save(cod, haddock, file = "two.RData", compress = "xz", version = 2)
saveRDS(plain, "stock.rds")
saveRDS(indices, "surveys.rds")

# SAM, with two catch fleets and their sum, a last year that has no catch, and stock weights as a process.
states <- log(rbind(f_first[1:3, ], f_second[1, ]))
observed <- function(fleet, x, year, age) cbind(year = rep(year, each = length(age)), fleet, age, log(c(x)))
part <- function(f) (truth$caught * f / truth$f / rep(ifelse(years == 2010, 1.5, 1), each = A))
rows <- rbind(observed(1, part(f_first)[, 6:19], years[6:19], ages), observed(2, part(f_second)[1:2, 6:19], years[6:19], 1:2),
              observed(3, part(truth$f)[, 1:5], years[1:5], ages), observed(4, truth$survey, years, 1:3),
              observed(5, truth$ssb / 50, years, -1), observed(6, 1:Y, years, 3))
rows[rows[, 1] == 2012 & rows[, 2] == 1 & rows[, 3] == 2, 4] <- NA
by_fleet <- function(first, second = first) array(c(t(first)[-Y, ], t(second)[-Y, ]), c(Y - 1, A, 2))
sds <- c(0.4, 0.25, 0.2, 0.2, 0.25, 0.3, 0.2, 0.2, 0.3); sign <- rep(c(1, -1), c(A, 4))
covariance <- outer(sds * sign, sds * sign) * (0.5 + 0.5 * diag(9))
ssb_sd <- function(y) {  # by simulation
  e <- matrix(rnorm(9e5), ncol = 9) %*% chol(covariance)
  f <- exp(e[, c(6:8, 8, 8)]) %*% diag(f_first[, y]) + outer(exp(e[, 9]), f_second[, y])
  sd(log((exp(e[, 1:A] - p_f * f)) %*% (truth$n * wt * mat)[, y]))
}
# What TMB leaves in a fit: compiled functions within functions, their environments, and pointers.
tmb <- compiler::cmpfun(function(x = 1) {
  inner <- function(y) { deeper <- function(z) z * (x + y) + (x + y); if (y > 0) deeper(y) else quote(a + b) }
  other <- function(...) stop("this must never run")
  list(fn = inner, gr = other, env = environment(), ptr = new("externalptr"), base = sapply, stats = sd, sum = sum)
})
fit <- structure(class = "sam", list(
  obj = tmb(),
  sdrep = list(value = setNames(log(c(truth$ssb, recruits)), rep(c("logssb", "logR"), each = Y)),
               sd = c(rep(0.1, Y - 2), ssb_sd(Y - 1), ssb_sd(Y), rep(0.4, Y)), pdHess = TRUE, covY = covariance, covYm1 = covariance),
  pl = list(logN = log(truth$n), logF = states, logSdLogN = log(c(0.3, 0.05, 0.1)), logScale = log(1.5), logSW = log(t(wt))),
  data = structure(fleetNames = c("Trawl", "Bycatch", "Sum", "Autumn", "Eggs", "Tags"), list(
    years = years, fleetTypes = c(0, 0, 7, 2, 3, 5), sampleTimes = c(0, 0, 0, 0.6, 0, 0), aux = rows[, 1:3], logobs = rows[, 4],
    sumKey = rbind(0, 0, c(1, 1, 0, 0, 0, 0), 0, 0, 0), natMor = t(truth$m), propMat = t(mat), stockMeanWeight = 3 * t(wt),
    propM = t(by_age(p_m)), propF = array(p_f, c(Y, A, 2)), catchMeanWeight = by_fleet(1.1 * wt, 0.5 * wt),
    landFrac = by_fleet(landed, 0 * landed), landMeanWeight = by_fleet(1.1 * wt), disMeanWeight = by_fleet(1.1 * wt, 0.5 * wt))),
  conf = list(minAge = 1, maxAge = A, keyLogFsta = rbind(c(0, 1, 2, 2, 2), c(3, 3, -1, -1, -1), -1, -1, -1, -1),
              keyVarLogN = c(0, 1, 1, 1, 2), fbarRange = c(2, 4), noScaledYears = 1, keyScaledYears = 2010,
              keyParScaledYA = matrix(0, 1, A), keyBiomassTreat = c(-1, -1, -1, -1, 0, -1), stockWeightModel = 1),
  opt = list(convergence = 0)))
retro <- structure(list(fit, fit), class = "samset")
save(fit, retro, file = "sam.RData", compress = "xz")

# Every kind of object that a workspace may hold, each followed by one whose value is known.
delayedAssign("promise", stop("this must never run"))
things <- list(
  code = tmb(), raw = as.raw(1:5), formula = y ~ x + z, call = quote(f(a, b = 2)), expression = expression(1 + 2),
  places = list(globalenv(), baseenv(), emptyenv(), .BaseNamespaceEnv, asNamespace("stats"), as.environment("package:stats")),
  long = as.pairlist(rep(list(1), 3000)), complex = 1i, endless = 1:2e9,
  sequence = 3:7, wrapped = sort(c(b = 2.5, a = 1.5)), deferred = as.character(2001:2003), integers = c(1L, NA), reals = c(NA, -Inf),
  matrix = matrix(1:6, 2, dimnames = list(NULL, 7:9)), factor = factor(c("b", NA, "a")),
  text = c("Høst ?", iconv("Høst", "UTF-8", "latin1"), NA))
suppressWarnings({
  save(things, promise, file = "things.RData", eval.promises = FALSE, compress = "xz")
  things$endless <- NULL
  save(things, file = "things_2.RData", version = 2, compress = "bzip2")
  save(things, file = "things_text.RData", ascii = TRUE, compress = "xz")
})

write.csv(data.frame(year = years, ssb = truth$ssb, catch = colSums(truth$caught * 1.1 * wt), caught = colSums(truth$caught),
                     fleets_catch = colSums(truth$caught / truth$f * (1.1 * f_first + 0.5 * f_second) * wt)),
          "truth.csv", row.names = FALSE)
next_year <- function(s) { alive <- (s$n * exp(-s$f - s$m))[, Y]; sum(c(0, alive[1:3], sum(alive[4:5])) * (wt * mat)[, Y]) }
write.csv(data.frame(ssb = sapply(runs, function(s) s$ssb[Y]), m = sapply(runs, function(s) s$m[1]), mature = sapply(runs, next_year)),
          "iterations.csv", row.names = FALSE)
