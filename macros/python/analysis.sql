{#
  The queries of an analysis from Python. `columns`, `measure`, `binning` and `inference` have the fields of the
  records in qte_sql/_macros/settings.py, so Python never sees the records that the macros make of them.
#}

{% macro _python_observed(rows, columns, measure=none, output='effects') %}
  {{ return(qte_sql._observed(
    rows, columns.unit, columns.arm, columns.value, columns.by, output,
    measure and qte_sql._measure(**measure), columns.buckets, columns.strata
  )) }}
{% endmacro %}

{% macro _python_inference(inference) %}
  {% set checked = qte_sql._inference(
    inference.control, inference.quantiles, inference.alpha, inference.method, inference.always_valid, inference.band,
    mean=inference.mean, thresholds=inference.thresholds
  ) %}
  {{ return(dict(checked, keeps_case=inference.keeps_case)) }}
{% endmacro %}

{% macro _python_statistics(rows, history, before, columns, measure, binning, inference) %}
  {% set observed = qte_sql._with_earlier(qte_sql._python_observed(rows, columns, measure), before) %}
  {% set past = qte_sql._history(history, columns.value, observed.measure, columns.unit, columns.by) %}
  {{ return(qte_sql._statistics_query(
    qte_sql._analysis(observed, past, qte_sql._binning(**binning), qte_sql._python_inference(inference))
  )) }}
{% endmacro %}

{# The effects, and the control's label. #}
{% macro _python_exact(rows, columns, measure, binning, inference) %}
  {% set observed = qte_sql._python_observed(rows, columns, measure) %}
  {% set analysis = qte_sql._analysis(
    observed, none, qte_sql._binning(**binning), qte_sql._python_inference(inference), exact=true
  ) %}
  {{ return(qte_sql._qte_query(analysis, ['control_arm'])) }}
{% endmacro %}

{% macro _python_left_out(rows, columns, measure) %}
  {{ return(qte_sql._left_out_by_arm(qte_sql._python_observed(rows, columns, measure))) }}
{% endmacro %}

{% macro _python_first_mixed(rows, columns, measure) %}
  {% set observed = qte_sql._python_observed(rows, columns, measure) %}
  {{ return(qte_sql._first_mixed(rows, observed.unit, observed.arm)) }}
{% endmacro %}

{% macro _python_sketch_effects(sketch, by, inference) %}
  {% set segments = qte_sql._sketch_segments(by) %}
  {{ return(qte_sql._sketch_effects_query(sketch, segments, qte_sql._python_inference(inference), ['control_arm'])) }}
{% endmacro %}
