"""The names under which the score `prediction` reports what it tried."""

WITHOUT_INDICATORS = "without_indicators"
WITH_INDICATORS = "with_indicators"
WITHOUT_IMPUTING = "without_imputing"
