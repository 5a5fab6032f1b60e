"""The families of regression models. Each module has `fit(data: ModelData) -> Fit`."""
