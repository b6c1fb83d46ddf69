# Prints what haven reads from a file of Stata, SPSS or SAS, as JSON.
path <- commandArgs(TRUE)[1]
read <- switch(tools::file_ext(path), dta = haven::read_dta, sav = haven::read_sav, xpt = haven::read_xpt)
data <- read(path)
times <- names(data)[sapply(data, inherits, c("Date", "POSIXct"))]
found <- list(values = haven::zap_labels(data), labels = lapply(data, attr, "label"), times = I(times))
writeLines(jsonlite::toJSON(found, dataframe = "columns", na = "null", digits = NA, auto_unbox = TRUE), useBytes = TRUE)
