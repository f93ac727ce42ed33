{#
  A simultaneous band. Over the log-odds of the level, a quantile's standardized error is an Ornstein-Uhlenbeck process
  if the rows are independent, and what a unit's rows share only makes it smoother. So the chance that it passes y
  anywhere in a `span` of log-odds is at most about span y phi(y), after Miller and Siegmund (1982).
  qte_sql/_stats/significance.py is the Python twin.
#}

{# Where a curve is read: from P5 to P99, about evenly in log-odds. #}
{% macro _band_levels() %}
  {{ return([
    0.05, 0.06, 0.073, 0.087, 0.104, 0.124, 0.148, 0.174, 0.205, 0.239, 0.277, 0.318, 0.363,
    0.41, 0.458, 0.5, 0.557, 0.606, 0.652, 0.695, 0.736, 0.772, 0.805, 0.835, 0.86, 0.882,
    0.9, 0.918, 0.932, 0.943, 0.95, 0.961, 0.968, 0.973, 0.978, 0.982, 0.985, 0.988, 0.99
  ]) }}
{% endmacro %}

{#
  The span, less what is missed by looking only at `count` levels: Siegmund's factor exp(-0.583 y sqrt(step)), taken at
  y = 2. It is smaller beyond that, and for uneven steps.
#}
{% macro _band_span(lowest, highest, count) -%}
{%- set whole = 'ln(' ~ highest ~ ' / (1 - ' ~ highest ~ ') * (1 - ' ~ lowest ~ ') / ' ~ lowest ~ ')' -%}
({{ whole }} * exp(-1.166 * sqrt({{ whole }} / ({{ count }} - 1))))
{%- endmacro %}

{% macro _band_looks_once() -%}
a band allows for every quantile at one look, so it cannot also be always valid
{%- endmacro %}

{# The logarithm of that chance, for y of 1 or more. #}
{% macro _band_log_tail(y, span) %}(ln({{ span }} * {{ y }} / 2.5066282746310002) - {{ y }} * {{ y }} / 2){% endmacro %}

{# One of Newton's steps towards the y at which it is alpha. #}
{% macro _band_step(y, span, alpha) -%}
{{ y }} + ({{ qte_sql._band_log_tail(y, span) }} - ln({{ alpha }})) / ({{ y }} - 1 / {{ y }})
{%- endmacro %}

{# The columns that follow those of any result. `p_curve` is the least p-value along an arm's curve. #}
{% macro _added_results(keys, inference) %}
  {% set least = "min(case when quantile is not null and not (" ~ qte_sql._has_status(qte_sql._statuses_without_proof())
      ~ ") then p_value end) over (" ~ qte_sql._per(keys + ['arm']) ~ ') as p_curve' %}
  {{ return(([] if qte_sql._is_never(inference.before) else ['narrowed_by']) + ([least] if inference.span else [])) }}
{% endmacro %}
