{#
  CTEs of the totals as of each step: `fine` by bin or reason, and `coarse` by bucket and cell, of which `present` are
  the rows since the exposures.
#}
{% macro _resolutions(tables, has_before) -%}
{%- set phase = ['phase'] * qte_sql._has_phases(tables) -%}
{%- set stored -%}
(
    select
        track, step as first_step, last_step, segment, arm, phase, closes_on, is_before, left_out, bin, bucket, cell, n,
        units
    from (select * from {{ tables.arm_days }} where batch in (select batch from slices)) as stored
    left join slices on slices.batch = stored.batch
)
{%- endset -%}
counted as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._from_closing(tables, stored)) }},
fine_rows as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._fine_rows('counted')) }},
fine as {{ qte_sql._kept() }} (
    select
        track, step, segment, pair, arm, left_out, bin, sum(n) as n, sum(units) as units,
        {{ qte_sql._weight_totals() | indent(4) }}
    from (
        select
            track, step, segment, pair, arm, n, units, overlap, case when overlap > 0 then bin end as bin,
            case when left_out is null and overlap = 0 then {{ qte_sql._label('incomplete_phase') }} else left_out end
                as left_out
        from {{ qte_sql._nested(qte_sql._with_overlap(tables, qte_sql._as_of_each_step(
            tables, 'fine_rows', ['track', 'segment', 'arm', 'left_out', 'bin'] + phase, {'n': 'sum', 'units': 'sum'}
        ))) | indent(8) }} as so_far
    ) as weighted
    group by track, step, segment, pair, arm, left_out, bin
),
coarse_rows as {{ qte_sql._kept(false) }} (
    select track, step, last_step, segment, arm, phase, is_before, bucket as unit, cell as bin, n
    from counted
    where cell is not null and step is not null
),
bucket_counts as {{ qte_sql._kept() }} (
    -- Each step is read in the fewest buckets that any of its days has
    select track, step, cast(-fewest as integer) as bucket_count
    from {{ qte_sql._nested(qte_sql._as_of_each_step(
        tables, '(select *, -bucket_count as fewest from slices) as sized', ['track'], {'fewest': 'max'}
    )) | indent(4) }} as so_far
),
coarse as {{ qte_sql._kept(has_before) }} (
    select
        so_far.track, so_far.step, segment, pair, arm, is_before, mod(unit, bucket_count) as unit, bin,
        {{ 'overlap * ' if phase }}n as n
    from {{ qte_sql._nested(qte_sql._with_overlap(tables, qte_sql._as_of_each_step(
        tables, 'coarse_rows', ['track', 'segment', 'arm', 'is_before', 'unit', 'bin'] + phase, {'n': 'sum'}
    ))) | indent(4) }} as so_far
    left join bucket_counts on bucket_counts.track = so_far.track and bucket_counts.step = so_far.step
    where overlap > 0
),
present as {{ qte_sql._kept(false) }} (select * from coarse where not is_before)
{%- endmacro %}

{# A unit with a window and its rows are `waiting` from its first step, in part 1, until part 2 takes that back. #}
{% macro _fine_rows(counted) -%}
{%- set sign = 'case when part = 2 then -1 else 1 end' -%}
select
    track, case when part = 1 then first_step else step end as step, last_step, segment, arm, phase,
    case when part = 0 then left_out else 'waiting' end as left_out,
    case when part = 0 and left_out is null then bin end as bin,
    {{ sign }} * n as n, case when part = 0 or left_out = 'entered' then {{ sign }} * units end as units
from {{ counted }}
cross join {{ qte_sql._integers(0, 2, 'part') if qte_sql._any_metric('window_hours')
    else '(select 0 as part)' }} as parts
where cell is null and (n is not null or units is not null) and (part = 1 or step is not null)
    and (part = 0 or closes_on is not null)
{%- endmacro %}
