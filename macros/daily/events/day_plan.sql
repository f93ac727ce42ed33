{#
  What to do with each day of each series, and the record that it will have once that is done. day_facts.sql has the
  facts that the choice rests on.
#}

{# Deleted or corrected? The first branch that holds decides. docs/method/daily-models.md has the reasons. #}
{% macro _day_action() -%}
case
    when not is_in_reach then 'resting'
    when not has_bins then 'waiting'
    when is_new then 'new'
    when was_asked then 'recount'
    when not has_pieces and (is_too_old or not (is_intact or is_covered)) then 'expired'
    when not has_pieces then 'refill'
    -- No unit may decide what happens to another's rows, so here no count of the whole day is asked
    when public_bins and event_rows > 0 and (has_changed or has_other_cuts) then 'by_unit'
    when public_bins then 'same'
    when is_intact and has_other_cuts then 'recut'
    when not has_changed then 'same'
    when event_rows = 0 and is_stray then 'taken_back'
    when event_rows = 0 and follows_kept_day and not was_gone then 'shrunk'
    when event_rows = 0 then 'deleted'
    when (is_gone or is_cut_off) and has_new_loads then 'added'
    when (is_gone or is_cut_off) and arrived_rows > 0 then 'late'
    when is_gone or is_cut_off then 'deleted'
    when has_lost_most or is_in_doubt then 'shrunk'
    when was_gone then 'restored'
    else 'correction'
end
{%- endmacro %}

{% macro _day_plan_step(tables) -%}
{%- set afresh = "action in ('new', 'recount', 'taken_back', 'restored', 'correction')" -%}
with facts as {{ qte_sql._nested(qte_sql._day_facts(tables)) }},
decided as (
    select
        *,
        {{ afresh }} or (action = 'refill' and has_changed) as is_afresh,
        {{ afresh }} or action in ('refill', 'by_unit', 'recut', 'added') as is_due
    from (select *, {{ qte_sql._day_action() | indent(4) }} as action from facts) as named
)
select
    series, metric, day, action, is_due, cast(row_number() over (order by series, day) as integer) as place,
    old_batch as previous_batch,
    case when action = 'added' then old_loaded_through end as loaded_after,
    case when is_due then {{ qte_sql._new_batch(['series', 'day']) }} else old_batch end as batch,
    case
        when is_afresh or action = 'by_unit' or (action = 'expired' and is_covered) then 'whole'
        when action in ('added', 'late', 'deleted') then 'gone'
        when action = 'shrunk' then 'shrunk'
        when action = 'expired' and event_rows < old_event_rows then 'gone'
        when action = 'same' and event_rows = 0 and old_event_rows > 0 and public_bins then 'gone'
        else old_standing
    end as standing,
    case when is_due then cuts else old_cuts end as cuts,
    {%- for name in ['event_rows', 'distinct_rows', 'first_at', 'last_at'] + qte_sql._hour_columns() %}
    case when is_afresh or (action = 'by_unit' and event_rows >= old_event_rows) then {{ name }} else old_{{ name }} end
        as {{ name }},
    {%- endfor %}
    case
        when is_afresh then metric_rows
        when action = 'added' then old_metric_rows + arrived_rows
        when action = 'by_unit' then greatest(metric_rows, old_metric_rows)
        else old_metric_rows
    end as metric_rows,
    case when is_looked_at and (is_afresh or is_intact) then unmatched_rows else old_unmatched_rows end
        as unmatched_rows,
    case when is_afresh or is_intact then first_load else old_first_load end as first_load,
    case when is_afresh or last_load > old_loaded_through then last_load else old_loaded_through end as loaded_through,
    {%- for name, now in {'rows': 'event_rows', 'metric_rows': 'metric_rows', 'checksum': 'checksum'}.items() %}
    case when is_in_reach then {{ now }} else old_seen_{{ name }} end as seen_{{ name }},
    {%- endfor %}
    case when is_in_reach then last_load else old_seen_load end as seen_load,
    case
        when is_afresh then 0
        when action = 'expired' and is_covered then greatest(metric_rows - old_metric_rows, 0)
        when action in ('late', 'expired') then old_late_rows + arrived_rows
        else old_late_rows
    end as late_rows,
    changed_on,
    case when coalesce(previous_day < unseen_since, true) then unseen_since end as unseen_since,
    coalesce({{ qte_sql._days_after('changed_on', qte_sql._look_back_days()) }} > newest_day, true) as is_watched,
    is_too_old or (not has_pieces and not is_due and not is_new) as is_expired,
    was_asked and not is_due as is_asked
from decided
where {{ qte_sql._ensure("action <> 'expired' or was_expired or is_too_old", [
    qte_sql._string(tables.unit_days ~ ' lacks the counts of metric "'), 'metric', "'\" on '", qte_sql._text('day'),
    "', whose events are gone. Nothing was changed. Restore that table, as docs/guides/daily-results.md says'"
]) }}
{%- endmacro %}
