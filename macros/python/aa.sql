{# The queries of an A/A test, in which all units are of one arm. Their arguments are as in analysis.sql. #}

{% macro _python_pooled_bins(rows, history, unit, value, measure, binning) %}
  {% set past = qte_sql._history(history, value, qte_sql._measure(**measure), unit) %}
  {{ return(qte_sql._bins_query(rows, past, qte_sql._binning(**binning))) }}
{% endmacro %}

{# With `before`, they are the histograms that the same units have of those earlier rows. #}
{% macro _python_pooled_histograms(rows, before, bins, unit, value, measure, buckets) %}
  {% set observed = qte_sql._without_arms(rows, unit, value, qte_sql._measure(**measure), buckets) %}
  {% if before is none %}{{ return(qte_sql._unit_histograms_query(observed, bins)) }}{% endif %}
  {{ return(qte_sql._earlier_histograms_query(qte_sql._with_earlier(observed, before), bins)) }}
{% endmacro %}

{# The histograms and the bins of the one experiment and metric in the daily models' tables. #}
{% macro _python_daily_histograms(histograms, bins, has_buckets) %}
  {% set chosen = qte_sql._one_stream(qte_sql._with_bucket_names(histograms) if has_buckets else histograms) %}
  {{ return([chosen, qte_sql._bins_of_histograms(bins, chosen)]) }}
{% endmacro %}
