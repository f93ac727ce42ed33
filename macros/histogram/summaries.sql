{#
  Some facts about an arm belong to no bin. They are rows of the arm statistics with no rows of their own, named in
  `left_out`, with their figure in `pairs_all`. So the table has the same columns whatever was asked for.
  Their format version keeps an older reader from taking them for counts.
#}
{% macro _summary_version() %}{{ return(3) }}{% endmacro %}

{% macro _is_summary() %}format_version = {{ qte_sql._summary_version() }}{% endmacro %}

{# Aggregate: the figure of a summary row. #}
{% macro _summary(name, column='pairs_all') -%}
max(case when {{ qte_sql._text('left_out') }} = '{{ name }}' then {{ column }} end)
{%- endmacro %}

{# The rows of arm `statistics`, and those of some `summaries`, which have a `left_out`, `figure` and `spread`. #}
{% macro _with_summaries(statistics, summaries, keys, also=[]) -%}
{%- set columns = qte_sql._columns('statistics') + also -%}
{%- set filled = {
  'arm': 'arm', 'n': '0', 'pairs_in_bin': 'spread', 'pairs_all': 'figure', 'left_out': 'left_out',
  'format_version': qte_sql._summary_version()
} -%}
select {{ (keys + columns) | join(', ') }} from {{ statistics }}
{%- for summary in summaries %}
union all
select {{ qte_sql._leading(keys) }}
    {%- for name in columns %}{{ filled.get(name, 'null') }}{{ ', ' if not loop.last }}{% endfor %}
from {{ summary }}
{%- endfor %}
{%- endmacro %}

{# The summaries that stored statistics have, in the columns that _with_summaries takes. #}
{% macro _stored_summaries(statistics, keys) -%}
select {{ qte_sql._leading(keys) }}arm, left_out, pairs_all as figure, pairs_in_bin as spread
from {{ statistics }}
where {{ qte_sql._is_summary() }}
{%- endmacro %}

{# The last select of a query for arm statistics. #}
{% macro _returned_statistics(statistics, summaries, segments, also=[]) -%}
{%- set rows = qte_sql._with_summaries(statistics, summaries, segments['keys'], also) -%}
{{ qte_sql._returned(qte_sql._nested(rows) ~ ' as summarized', 'statistics', segments, also) }}
{%- endmacro %}
