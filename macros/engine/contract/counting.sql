{#
  The leaves that count many rows, and so take most of an analysis's time. Each default is the plain derivation in
  macros/histogram/. An engine's own form must give the same rows.
#}

{# A query: the summary of the values that bins are made from; see value_summary.sql. #}
{% macro _value_summary(finite_values, bins, weighted) %}
  {% set leaf = qte_sql._inherited('value_summary') or adapter.dispatch('qte_value_summary', 'qte_sql') %}
  {{ return(leaf(finite_values, bins, weighted)) }}
{% endmacro %}
{% macro default__qte_value_summary(finite_values, bins, weighted) -%}
{{ qte_sql._summary_in_two_scans(finite_values, bins, weighted) }}
{%- endmacro %}

{# A query: the arm statistics of observations that have no measure, by unit. #}
{% macro _row_statistics(observations, bins, keys) %}
  {% set leaf = qte_sql._inherited('row_statistics') or adapter.dispatch('qte_row_statistics', 'qte_sql') %}
  {{ return(leaf(observations, bins, keys)) }}
{% endmacro %}
{% macro default__qte_row_statistics(observations, bins, keys) -%}
with entries as {{ qte_sql._nested(qte_sql._observation_entries(observations, bins, keys, none)) }}
{{- qte_sql._ending_in(qte_sql._entry_statistics('entries', keys, qte_sql._as_whole())) }}
{%- endmacro %}

{# One row: whether a unit `is_shared` by segments. The `statistics` of the leaf above may know that already. #}
{% macro _row_sharing(observations, statistics, keys) %}
  {% set leaf = qte_sql._inherited('row_sharing') or adapter.dispatch('qte_row_sharing', 'qte_sql') %}
  {{ return(leaf(observations, statistics, keys)) }}
{% endmacro %}
{% macro default__qte_row_sharing(observations, statistics, keys) -%}
{{ qte_sql._sharing_of_rows(observations, keys) }}
{%- endmacro %}

{# Aggregate: the rows that meet a condition. #}
{% macro _count_where(condition) %}
  {{ return((qte_sql._inherited('count_where') or adapter.dispatch('qte_count_where', 'qte_sql'))(condition)) }}
{% endmacro %}
{% macro default__qte_count_where(condition) %}count(case when {{ condition }} then 1 end){% endmacro %}

{# A query: each segment and arm, once. The `statistics` have them too, where those are kept. #}
{% macro _arms_counted(observations, statistics, keys) %}
  {% set leaf = qte_sql._inherited('arms_counted') or adapter.dispatch('qte_arms_counted', 'qte_sql') %}
  {{ return(leaf(observations, statistics, keys)) }}
{% endmacro %}
{% macro default__qte_arms_counted(observations, statistics, keys) -%}
{{ qte_sql._arms_seen(observations, keys) }}
{%- endmacro %}

{#
  A query: the entries of the `buckets`, for observations that have no measure. The leaf after it makes arm statistics
  of them. Between them they may count more coarsely, as long as that leaves what the `inference` asks for as it is.
#}
{% macro _bucket_counts(observations, bins, keys, buckets, inference) %}
  {% set leaf = qte_sql._inherited('bucket_counts') or adapter.dispatch('qte_bucket_counts', 'qte_sql') %}
  {{ return(leaf(observations, bins, keys, buckets, inference)) }}
{% endmacro %}
{% macro default__qte_bucket_counts(observations, bins, keys, buckets, inference) -%}
{{ qte_sql._bucket_entries(observations, bins, keys, buckets, none) }}
{%- endmacro %}

{% macro _bucket_statistics(counts, keys) %}
  {% set leaf = qte_sql._inherited('bucket_statistics') or adapter.dispatch('qte_bucket_statistics', 'qte_sql') %}
  {{ return(leaf(counts, keys)) }}
{% endmacro %}
{% macro default__qte_bucket_statistics(counts, keys) -%}
{{ qte_sql._entry_statistics(counts, keys, qte_sql._as_whole(), of_buckets=true) }}
{%- endmacro %}

{# A query: the sums of _entry_counts, from stored histograms. `count` is the cast for their counts. #}
{% macro _histogram_counts(histograms, keys, count) %}
  {% set leaf = qte_sql._inherited('histogram_counts') or adapter.dispatch('qte_histogram_counts', 'qte_sql') %}
  {{ return(leaf(histograms, keys, count)) }}
{% endmacro %}
{% macro default__qte_histogram_counts(histograms, keys, count) -%}
with entries as {{ qte_sql._nested(qte_sql._entries(histograms, keys)) }}
{{- qte_sql._ending_in(qte_sql._entry_counts('entries', keys)) }}
{%- endmacro %}
