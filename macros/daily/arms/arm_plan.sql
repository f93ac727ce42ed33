{# What to do with each day of each track, and the record that it will have once that is done. #}

{# The first branch that holds decides. docs/method/daily-models.md has the reasons. #}
{% macro _arm_action() -%}
case
    when stopped is not null then 'stopped'
    when not is_in_experiment then 'outside'
    when has_counts and made_from = old_made_from and not follows_lost_day then 'same'
    when is_given_up then 'given_up'
    when is_new and is_readable then 'new'
    when is_new then 'missing'
    when can_be_added_to then 'added'
    when not is_readable then 'frozen'
    when buckets is not null and has_counts and 2 * roster_units < old_roster_units then 'roster_shrank'
    else 'changed'
end
{%- endmacro %}

{% macro _arm_plan_step(tables) -%}
with facts as {{ qte_sql._nested(qte_sql._arm_facts(tables)) }},
decided as (
    select *, action in ('given_up', 'new', 'missing', 'added', 'changed') as is_due
    from (select *, {{ qte_sql._arm_action() | indent(4) }} as action from facts) as named
)
select
    track, series, metric, version, definition, experiment, segment_by, day, action, is_due, stopped,
    cast(row_number() over (order by track, day) as integer) as slice,
    cast(32768 * dense_rank() over (order by metric, version) as integer) as first_key,
    {{ qte_sql._measuring_buckets("case when action = 'added' then old_roster_units else roster_units end") }}
        as bucket_count,
    action not in ('stopped', 'outside') as is_used, is_expired,
    action in ('new', 'added', 'changed') and needs_pieces as reads_pieces,
    case when action = 'added' then old_loaded_through end as loaded_after,
    roster_sum as present_roster_sum, old_batch as previous_batch,
    case when is_due then {{ qte_sql._new_batch(['series', 'experiment', 'segment_by', 'day']) }} else old_batch end
        as batch,
    case when is_due then terms else old_terms end as terms,
    -- Rows that are added leave the others where they were counted
    {%- for name in ['made_from', 'roster_sum', 'roster_units'] %}
    case when is_due and action <> 'added' then {{ name }} else old_{{ name }} end as {{ name }},
    {%- endfor %}
    case when is_due then event_rows else old_event_rows end as event_rows,
    case
        when action in ('given_up', 'missing') then 0
        when action = 'added' then old_metric_rows + greatest(metric_rows - old_metric_rows, 0)
        when is_due then metric_rows
        else old_metric_rows
    end as metric_rows,
    case when is_due or (action = 'same' and is_readable) then loaded_through else old_loaded_through end
        as loaded_through
from decided
where {{ qte_sql._ensure("action <> 'frozen' or has_counts", [
    qte_sql._string(tables.arm_days ~ ' lacks the counts of metric "'), 'metric', "'\" on '", qte_sql._text('day'),
    "', which cannot be made again. Nothing was changed. Restore that table, as docs/guides/daily-results.md says'"
]) }}
{%- endmacro %}

{#
  The days whose pieces the plan needs: those that are due, those before their exposures, and for units all that lie
  between. A metric with buckets reads their events, and any other its unit days.
#}
{% macro _arm_reads_step(tables) -%}
select
    counted.metric, counted.series, counted.day, buckets is not null as reads_events, seen_rows,
    max(loaded_after) as loaded_after,
    cast(row_number() over (order by counted.series, counted.day) as integer) as place
from (
    select
        due.series, buckets, due.day, loaded_after,
        {{ qte_sql._days_after('due.day', '-coalesce(before_days, 0)') }} as since,
        case when buckets is null then max(due.day) over (partition by due.series) else due.day end as through
    from (select distinct series, day, loaded_after from {{ tables.arm_plan }} where reads_pieces) as due
    join {{ tables.series }} as defined on defined.series = due.series
) as needed
join {{ tables.counted_days }} as counted on counted.series = needed.series and counted.day between since and through
where loaded_after is null or counted.day = needed.day
group by counted.metric, counted.series, counted.day, buckets, seen_rows
{%- endmacro %}
