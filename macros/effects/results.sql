{#
  The CTEs and the last select that lead from each arm's `estimates` to a result: its intervals, and its averages if
  any are asked for. `p_segments` needs the `shared` summaries. `also` are further columns to return.
#}
{% macro _results(estimates, shared, segments, inference, also=[]) -%}
{%- set keys, averages = segments['keys'], inference.averages -%}
{%- set kinds = ['statistic', 'threshold'] if averages else [] -%}
{%- set added = qte_sql._added_results(keys, inference) + (['p_segments'] if keys else []) -%}
{%- do qte_sql._require_free_names(segments, kinds + ['p_segments']) -%}
{%- if keys %}
-- How far the segments share units, which the test of equal effects must allow for
qte__with_sharing as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(
    qte_sql._with_sharing(estimates, shared, keys, averages is not none)
)) }},
qte__contrasts as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(
    qte_sql._contrasts('qte__with_sharing', keys + kinds, inference, carried=qte_sql._sharing_columns())
)) }},
-- p_segments tests whether the effect is the same in every segment
effects as {{ qte_sql._nested(qte_sql._with_segment_test('qte__contrasts', ['quantile'] + kinds, inference)) }}
{%- else %}
effects as {{ qte_sql._nested(qte_sql._contrasts(estimates, kinds, inference)) }}
{%- endif %}
{{ qte_sql._returned('effects', 'averages' if averages else 'effects', segments, added + also) }}
{%- endmacro %}

{% macro _require_free_names(segments, names) %}
  {% for name in names if qte_sql._identifier(name) | lower in segments['outputs'] | map('lower') | list %}
    {% do qte_sql._refuse('the segment "' ~ name ~ '" is named like a result column; rename it') %}
  {% endfor %}
{% endmacro %}
