# Builds Slick objects from slick.rds. In the folder that holds both files:
#
#   source("slick.R")
#   Slick::App(slick = slicks$reference)
#
# Slick pools the OMs that it is given, so any robustness OMs get an object of their own, slicks$robustness.
# With several stocks, by_stock$NAME$reference is the same object with that stock's Kobe plot in place of the total's.

library(methods)
library(Slick)

exported <- readRDS("slick.rds")

# The chart with only some OMs, which are the second dimension after replicates, and the first without them.
only_oms <- function(chart, kept) {
  rank <- length(dim(chart$Value))
  index <- rep(list(TRUE), rank)
  index[[if (rank == 3) 1 else 2]] <- kept
  chart$Value <- do.call(`[`, c(list(chart$Value), index, drop = FALSE))
  chart
}

build_slick <- function(set, exported) {
  kept <- exported$sets == set
  parts <- list(
    Title = exported$Title,
    Subtitle = paste("The", set, "operating models"),
    Introduction = exported$Introduction,
    MPs = do.call("MPs", exported$MPs),
    OMs = do.call("OMs", lapply(exported$OMs, function(table) {
      data.frame(table[kept, , drop = FALSE], row.names = NULL)
    }))
  )
  for (name in intersect(c("Boxplot", "Kobe", "Quilt", "Spider", "Timeseries", "Tradeoff"), names(exported))) {
    parts[[name]] <- do.call(name, only_oms(exported[[name]], kept))
  }
  do.call("Slick", parts)
}

slicks <- sapply(unique(exported$sets), build_slick, exported, simplify = FALSE)

by_stock <- list()
for (each in exported$StockKobes) {
  own <- exported
  own$Kobe <- each$Kobe
  by_stock[[each$stock]] <- sapply(unique(exported$sets), build_slick, own, simplify = FALSE)
}
