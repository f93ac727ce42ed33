{# Arm statistics of one number for each unit. The numbers change as events come, so their bins are made at each reading. #}
{% macro _per_unit_statistics(viewed, views) -%}
with taking_part as {{ qte_sql._kept(false) }} (
    select viewed.*, per_unit, ignore_zeros, segment_by
    from {{ viewed }} as viewed join {{ views }} as views on views.view_id = viewed.view_id
    where per_unit is not null and left_out is null
),
parts as (
    -- An exposed unit with no events has a sum and a count of zero, in each segment of the events too
    select
        own.view_id, case when is_exposed and segment_by <> 'all' then seen_segment else segment end as segment, arm, unit, per_unit, ignore_zeros,
        coalesce(n, 0) as n, coalesce(total, 0) as total
    from taking_part as own
    left join (
        select distinct view_id as seen_view, segment as seen_segment, true as is_seen from taking_part where tally = 'total' and segment_by <> 'all'
    ) as seen on seen_view = view_id and is_seen = is_exposed
    where tally = 'total' or (is_exposed and per_unit in ('sum', 'count') and (segment_by = 'all' or is_seen))
),
numbers as (
    select
        view_id, segment, arm, ignore_zeros,
        case per_unit
            when 'count' then {{ qte_sql._double('sum(n)') }}
            when 'max' then max(total)
            when 'sum' then {{ qte_sql._net_sum('total') }}
            else sum(total) / nullif(sum(n), 0)
        end as value
    from parts
    group by view_id, segment, arm, unit, per_unit, ignore_zeros
),
ranked as (
    select
        *,
        sum(n) over (partition by view_id, segment, arm, is_dropped order by value) as through,
        sum(n) over (partition by view_id, segment, arm, is_dropped) as arm_rows
    from (
        select
            view_id, segment, arm, value, {{ qte_sql._double('count(*)') }} as n,
            -- Infinities of both signs sum to no number
            (ignore_zeros and value = 0) or not ({{ qte_sql._is_number('value') }}) as is_dropped
        from numbers
        group by view_id, segment, arm, value, ignore_zeros
    ) as counted
),
spans as (
    -- A bin is a hundredth of a step in log-odds. A number that many units share has one of its own.
    select
        view_id, segment, arm, is_dropped, min(value) as lowest, max(value) as highest, sum(n) as n,
        1000000000 * max(max(case when {{ qte_sql._is_finite('value') }} then greatest(abs(value), 1) else 1 end))
            over (partition by view_id) as farthest
    from (
        select *, floor(100 * ln((through + 0.5) / (arm_rows - through + 0.5))) > slot + 1 as is_alone
        from (select *, floor(100 * ln((through - n + 0.5) / (arm_rows - through + n + 0.5))) as slot from ranked) as started
    ) as slotted
    group by view_id, segment, arm, is_dropped, slot, is_alone,
        case when is_dropped or not ({{ qte_sql._is_finite('value') }}) then value end
)
select
    view_id, segment, arm,
    case when not is_dropped then row_number() over (partition by view_id, segment, arm, is_dropped order by lowest) end as bin,
    {%- for name, value in {
        'lower_edge': 'case when lowest >= -farthest then least(lowest, farthest) end',
        'upper_edge': 'case when highest <= farthest then greatest(highest, -farthest) end',
        'clipped': 'false', 'n': none, 'units': none, 'pairs_in_bin': 'n', 'pairs_below': '0', 'pairs_all': 'n'
    }.items() %}
    {{ 'case when not is_dropped then ' ~ value ~ ' end' if value else 'n' }} as {{ name }},
    {%- endfor %}
    case when is_dropped then case when lowest = 0 then 'zero_value' else 'missing_value' end end as left_out
from spans
{%- endmacro %}
