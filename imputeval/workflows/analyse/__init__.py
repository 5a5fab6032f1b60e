"""`analyse`: fitting a model to several imputations of a table, and pooling its estimates."""
