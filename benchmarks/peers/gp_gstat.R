# Krige cells (x, y, value, count) onto pixels (x, y, exact mean) with gstat and 30 neighbours.
suppressMessages(library(gstat))

read <- function(name, columns) {
  read.csv(file.path(commandArgs(TRUE)[1], name), header = FALSE, col.names = columns)
}
cells <- read("cells.csv", c("x", "y", "value", "count"))
pixels <- read("pixels.csv", c("x", "y", "exact"))
fitted <- read("fitted.csv", c("sill", "range", "nugget"))

seconds <- system.time({
  model <- gstat(
    formula = value ~ 1, locations = ~ x + y, data = cells, beta = 0, nmax = 30,
    model = vgm(fitted$sill, "Exp", fitted$range), weights = 1 / (fitted$nugget + 1 / cells$count)
  )
  kriged <- predict(model, pixels, debug.level = 0)
})[["elapsed"]]
cat(sprintf('{"predict": %g, "error": %g}\n', seconds, max(abs(kriged$var1.pred - pixels$exact))))
