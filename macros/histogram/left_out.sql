{# How many rows and units an analysis of the source leaves out, by reason. #}
{% macro left_out(
  source, unit=none, arm=none, value=none, weight=none, per_unit=none, ignore_zeros=false, by=none, strata=none
) %}
  {{ return(qte_sql._subquery(qte_sql._left_out_query(
    qte_sql._observed(source, unit, arm, value, by, measure=qte_sql._measure(weight, per_unit, ignore_zeros), strata=strata)
  ))) }}
{% endmacro %}

{% macro _left_out_query(observed) -%}
{%- set totals = qte_sql._left_out_totals(qte_sql._left_out_by_arm(observed), ['bin', 'reason']) -%}
select reason, n, units, by_arm from {{ qte_sql._nested(totals) }} as totals order by bin desc
{%- endmacro %}

{# Sums a query that has one row for each of the `keys` and each arm. #}
{% macro _left_out_totals(of_arms, keys) -%}
{%- set arm = 'coalesce(' ~ qte_sql._text('arm') ~ ", 'no arm')" -%}
select {{ qte_sql._leading(keys) }}n, units, {{ qte_sql._joined('parts') }} as by_arm
from (
    select
        {{ qte_sql._leading(keys) }}cast(sum(n) as bigint) as n, cast(sum(units) as bigint) as units,
        {{ qte_sql._sorted_array(qte_sql._concat([arm, "': '", 'cast(coalesce(of_arms.n, 0) as bigint)'])) }} as parts
    from {{ qte_sql._nested(of_arms) | indent(4) }} as of_arms
    group by {{ keys | join(', ') }}
) as summed
{%- endmacro %}

{% macro _left_out_by_arm(observed) -%}
{%- set weighted = observed.get('measure') -%}
with qte__all_rows as {{ qte_sql._observations(observed) }},
usable as {{ qte_sql._kept(false) }} (
    select * from qte__all_rows where {{ qte_sql._is_usable() }}
),
mixed_units as ({{ qte_sql._mixed_units('usable') }}),
mixed_rows as (
    {{ qte_sql._among('usable', 'mixed_units') }}
),
{%- if observed.segments.stratified %}
entries as {{ qte_sql._nested(qte_sql._unbinned_entries('qte__all_rows', observed)) }},
{%- endif %}
tallies as (
    select arm, bin, n, null as units
    from {{ qte_sql._nested(qte_sql._unusable_counts('qte__all_rows', weighted)) | indent(4) }} as unusable
    union all
    select arm, {{ qte_sql._tally('mixed_arms') }}, n, units
    from {{ qte_sql._nested(qte_sql._mixed_counts('mixed_rows', [], qte_sql._rows(weighted))) | indent(4) }} as mixed
    {%- if observed.segments.stratified %}
    union all
    select arm, {{ qte_sql._tally('incomplete_stratum') }}, sum(kept_rows), null
    from {{ qte_sql._nested(qte_sql._stratum_weights('entries', observed.segments)) | indent(4) }} as factors
    where factor = 0
    group by arm
    {%- endif %}
)
select {{ qte_sql._reason('bin') }} as reason, arm, {{ qte_sql._reported(qte_sql._double('n')) }} as n, cast(units as bigint) as units, bin
from tallies
{%- endmacro %}
