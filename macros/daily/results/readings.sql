{# What is asked of each metric's counts. None of it bears on the counting. #}

{% macro _asked_of(metric) %}
  {{ return({
    'quantiles': metric.quantiles, 'method': metric.method, 'mean': metric.mean is sameas true,
    'thresholds': metric.thresholds, 'alpha': qte_sql._alpha(), 'always_valid': qte_sql._always_valid_var()
  }) }}
{% endmacro %}

{# A query of the metrics. `reading` changes when their effects would. A NULL `mean` is taken where quantiles tie. #}
{% macro _readings() %}
  {% set rows, by = [], qte_sql._assigned_by() %}
  {% for metric in qte_sql._metrics() %}
    {% set settings = tojson(qte_sql._asked_of(metric), sort_keys=true) %}
    {% do rows.append(dict(
      metric, metric=metric.name, settings=settings,
      reading=local_md5([settings, metric.before_days is none, by] | join('|'))
    )) %}
  {% endfor %}
  {{ return(qte_sql._listed(rows, {
    'metric': 'text', 'label': 'text', 'higher_is_better': 'boolean', 'mean': 'boolean', 'settings': 'text',
    'reading': 'text'
  })) }}
{% endmacro %}

{% macro _reading_text() %}{{ return(local_md5(qte_sql._readings())) }}{% endmacro %}

{# The names of the metrics that have a key of `_metric_keys` set. #}
{% macro _metrics_with(key) %}
  {{ return(qte_sql._metrics() | selectattr(key) | map(attribute='name') | list) }}
{% endmacro %}

{# A condition on rows of effects. A mean that nobody asked for is only among the findings. #}
{% macro _is_asked_for() -%}
(statistic <> 'mean' or {{ qte_sql._is_one_of('metric', qte_sql._metrics_with('mean')) }})
{%- endmacro %}
