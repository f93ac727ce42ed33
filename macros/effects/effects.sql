{% macro effects(
  statistics, control=none, quantiles=qte_sql._default('quantiles'), by=none, alpha=qte_sql._default('alpha'),
  method=qte_sql._default('method'), always_valid=false, band=false, before=false, mean=false, thresholds=none
) %}
  {{ return(qte_sql._subquery(qte_sql._effects_query(
    statistics, qte_sql._stored_segments(statistics, by),
    qte_sql._inference(control, quantiles, alpha, method, always_valid, band, before, mean, thresholds)
  ))) }}
{% endmacro %}

{% macro _effects_query(statistics, segments, inference) -%}
{%- set keys, is_adjusted = segments['keys'], inference.before == 'true' -%}
with qte__readable as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._readable_statistics(statistics, segments, is_adjusted)
) }},
-- The quantiles of each arm, and their intervals
qte__intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._apart(qte_sql._binned_intervals('qte__readable', keys, inference, is_adjusted))
) }},
{%- if inference.averages %}
-- The mean and the shares above thresholds join the quantiles
qte__estimates as {{ qte_sql._nested(qte_sql._with_averages('qte__intervals', 'qte__readable', keys, inference)) }},
{%- endif %}
{{ qte_sql._stored_results(
    'qte__estimates' if inference.averages else 'qte__intervals', 'qte__readable', segments, inference
) }}
{%- endmacro %}

{# Stored statistics under our names, or an error if their format is unknown. #}
{% macro _readable_statistics(statistics, segments, is_adjusted) -%}
{%- set columns = qte_sql._columns('statistics') + (qte_sql._before_columns() if is_adjusted else []) -%}
with qte__given_statistics as {{ qte_sql._kept() }} (
    select {{ qte_sql._read_segments(segments) }}{{ columns | join(', ') }}
    from {{ statistics }}
)
select qte__given_statistics.*
from (
    select count(*) as checked
    from qte__given_statistics
    having {{ qte_sql._ensure_format('arm statistics') | indent(4) }}
) as checks
cross join qte__given_statistics
{%- endmacro %}

{# As _results, with the summaries that the `statistics` hold. #}
{% macro _stored_results(estimates, statistics, segments, inference) -%}
{%- if segments['keys'] -%}
qte__summaries as {{ qte_sql._nested(qte_sql._stored_summaries(statistics, segments['keys'])) }},
{% endif -%}
{{ qte_sql._results(estimates, 'qte__summaries', segments, inference) }}
{%- endmacro %}
