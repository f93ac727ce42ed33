{# Small pieces of SQL text that every stage uses. #}

{# A query as the body of a CTE or a subquery. #}
{% macro _nested(query) -%}
(
    {{ query | trim | indent(4) }}
)
{%- endmacro %}

{# What follows the last CTE of a `with`: the query's own CTEs, if it has any, and then its select. #}
{% macro _ending_in(query) %}
  {% set text = query | trim %}
  {{ return(',' ~ text[4:] if text[:5] in ['with ', 'with\n'] else '\n' ~ text) }}
{% endmacro %}

{#
  What a public macro returns. Under `dbt build --empty` it is only planned, as its checks would refuse the empty
  tables. It `is_small` unless it has a row for each unit.
#}
{% macro _subquery(query, is_small=true) %}
  {% do qte_sql._require_ability('core') %}
  {% do qte_sql._ready_session() %}
  {% if execute and flags.EMPTY %}
    {{ return(qte_sql._nested('select * from ' ~ qte_sql._nested(query) ~ ' as dry_run limit 0')) }}
  {% endif %}
  {% set kind = model.get('config', {}).get('materialized') if execute and model is mapping else none %}
  {% set is_read_later = is_small and kind in ['view', 'materialized_view', 'ephemeral'] %}
  {{ return(qte_sql._nested(qte_sql._without_settings(query) if is_read_later else query)) }}
{% endmacro %}

{% macro _ready_session() %}
  {% for setting in (qte_sql._settings() if execute else []) %}{% do run_query(setting) %}{% endfor %}
{% endmacro %}

{# Key columns at the head of a list, each followed by its comma. #}
{% macro _leading(keys, table=none) -%}
{% for key in keys %}{{ table ~ '.' if table else '' }}{{ key }}, {% endfor %}
{%- endmacro %}

{% macro _grouped_by(keys) %}{{ 'group by ' ~ keys | join(', ') if keys }}{% endmacro %}

{# Key columns at the tail of a join condition. A NULL segment is a segment like any other. #}
{% macro _and_same(keys, left, right) -%}
{% for key in keys %} and {{ qte_sql._same(left ~ '.' ~ key, right ~ '.' ~ key) }}{% endfor %}
{%- endmacro %}

{# A join condition on keys that are never NULL. #}
{% macro _equal(keys, left, right) -%}
{% for key in keys %}{{ ' and ' if not loop.first }}{{ left }}.{{ key }} = {{ right }}.{{ key }}{% endfor %}
{%- endmacro %}

{#
  A filter after a left join to a small table, which together make an inner join. After a plain one a planner may expect
  as few rows as the small table has, and would build the next join's hash table of all the others.
#}
{% macro _if_matched(condition) %}coalesce({{ condition }}, false){% endmacro %}

{% macro _label(text) %}{{ qte_sql._text(qte_sql._string(text)) }}{% endmacro %}

{% macro _md5_number(text, digits, first=1) -%}
{{ qte_sql._from_hex('substr(' ~ qte_sql._md5(text) ~ ', ' ~ first ~ ', ' ~ digits ~ ')') }}
{%- endmacro %}

{# A whole number small enough that sums of such are exact. #}
{% macro _is_whole(value) -%}
{{ qte_sql._is_finite(value) }} and {{ value }} = floor({{ value }}) and abs({{ value }}) < 1e15
{%- endmacro %}

{% macro _in_unit_interval(share) %}least(greatest({{ share }}, 0), 1){% endmacro %}

{# True where the condition holds; elsewhere the query stops. The message's parts are SQL expressions. #}
{% macro _ensure(condition, message) %}
  {{ return(qte_sql._stop_unless(condition, qte_sql._concat(["'qte-sql: '"] + message))) }}
{% endmacro %}

{# The version of the stored tables' layout. docs/reference/stored-tables.md describes each. #}
{% macro _format_version() %}{{ return(1) }}{% endmacro %}

{#
  That of histograms and arm statistics that were counted for buckets, which a reader of version 1 would take for units.
#}
{% macro _bucket_version() %}{{ return(2) }}{% endmacro %}

{# An aggregate condition on a stored table. #}
{% macro _ensure_format(what) -%}
{%- set newest = {
    'histograms': qte_sql._summary_version(), 'arm statistics': qte_sql._summary_version(),
    'stream states': qte_sql._stream_version(), 'rows of the release': qte_sql._release_version()
} -%}
{%- set last = newest.get(what, qte_sql._format_version()) -%}
{%- set is_known = 'format_version between 1 and ' ~ last if last > 1 else 'format_version = 1' -%}
{{ qte_sql._ensure(
    'count(case when ' ~ is_known ~ ' then 1 end) = count(*)',
    ["'the " ~ what ~ " have format version '", 'max(case when not (' ~ is_known ~ ') then format_version end)',
     "', which this release cannot read; upgrade qte-sql'"]
) }}
{%- endmacro %}

{# Aggregate: whether a condition holds in some row. #}
{% macro _any(condition) %}count(case when {{ condition }} then 1 end) > 0{% endmacro %}

{% macro _one_row() %}{{ qte_sql._lone_row() }} as one_row{% endmacro %}

{% macro _lone_row() %}(select 1 as one){% endmacro %}

{# Subqueries of one column: the numbers of an array, and the integers from first to last. #}
{% macro _numbers_in(array, name) %}
  {{ return(qte_sql._only_column(name, qte_sql._with_each(qte_sql._lone_row(), array, name))) }}
{% endmacro %}

{% macro _integers(first, last, name) %}
  {{ return(qte_sql._only_column(name, qte_sql._with_integers(qte_sql._lone_row(), first, last, name))) }}
{% endmacro %}

{# A query that does not read the lone row has no other column. #}
{% macro _only_column(name, query) -%}
({{ 'select ' ~ name ~ ' from (' ~ query ~ ') as listed' if qte_sql._lone_row() in query else query }})
{%- endmacro %}

{# The quantiles asked for, as a table. #}
{% macro _asked(quantiles) -%}
(select distinct quantile from {{ qte_sql._numbers_in(quantiles, 'quantile') }} as listed) as asked
{%- endmacro %}

{# The rows of a relation whose keys are, or are not, in another. #}
{% macro _among(relation, other, keys=['unit'], negated=false) -%}
select * from {{ relation }} where {{ 'not ' if negated }}{{ qte_sql._matches(relation, other, keys) }}
{%- endmacro %}

{% macro _matches(relation, other, keys) -%}
exists (select {{ qte_sql._spread('other') }}1 from {{ other }} as other where {% for key in keys -%}
other.{{ key }} = {{ relation }}.{{ key }}{{ ' and ' if not loop.last }}
{%- endfor %})
{%- endmacro %}
