# Prints the seconds that rtop needs to read, fit and krige Upper Austria, in its fastest mode.
suppressMessages(library(rtop))
folder <- commandArgs(TRUE)[1]
seconds <- system.time(capture.output({
  gauges <- sf::st_read(folder, "observations", quiet = TRUE)
  targets <- sf::st_read(folder, "predictionLocations", quiet = TRUE)
  job <- createRtopObject(gauges, targets, formulaString = obs ~ 1, params = list(gDist = TRUE))
  job <- rtopKrige(rtopFitVariogram(job))
}))[["elapsed"]]
cat(seconds)
