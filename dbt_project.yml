name: qte_sql
version: "0.4.0"
config-version: 2
require-dbt-version: ">=1.8.0"

macro-paths: [macros]
model-paths: [models]
# Not `tests`: whatever SQL is kept there would run in every project that installs this package.
test-paths: [dbt_tests]
