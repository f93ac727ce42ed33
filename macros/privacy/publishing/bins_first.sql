{#
  A release reads its bins in eight places, and an engine that keeps no CTE would plan their making for each. So that
  part of the query is marked. Just before the draw it runs by itself, and its edges take its place. They are public.
#}

{% macro _marked_as_bins(query) %}
  {{ return([qte_sql._bins_mark(), query, qte_sql._bins_mark()] | join('\n')) }}
{% endmacro %}

{% macro _bins_mark() %}{{ return('/* qte_sql: public bins */') }}{% endmacro %}

{% macro _with_bins_made_first(query) %}
  {% if qte_sql._bins_mark() not in query %}{{ return(query) }}{% endif %}
  {% set before, making, after = query.split(qte_sql._bins_mark()) %}
  {% if flags.EMPTY %}{{ return(before ~ qte_sql._written_bins([0], false, none) ~ after) }}{% endif %}
  {% set rows = run_query(
    'select upper_edge, clipped, history_grain from (' ~ making ~ ') as made where upper_edge is not null'
  ) %}
  {% set edges = [] %}
  {% for row in rows %}{% do edges.append(row[0]) %}{% endfor %}
  {{ return(before ~ qte_sql._written_bins(edges, rows[0][1], rows[0][2]) ~ after) }}
{% endmacro %}

{% macro _written_bins(edges, clipped, grain) -%}
{%- set uppers = qte_sql._numbers_in(qte_sql._number_array(edges), 'edge') ~ ' as written' -%}
select *, {{ qte_sql._double('null') if grain is none else qte_sql._number(grain) }} as history_grain
from {{ qte_sql._nested(qte_sql._bins_between(uppers, {'clipped': 'true' if clipped else 'false'})) }} as made
{%- endmacro %}
