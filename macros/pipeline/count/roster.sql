{#
  Who is counted, and from when. Each unit of a track has a row that says which exposure its counts belong to. It goes on
  being counted from there even if it leaves the assignments, so that no slip in those can lose anything.

  A unit is counted `afresh`, from all its events, when it is new, or when its exposure has changed and the events that this
  concerns are all still there. A new one whose events may be gone has `joined_late`. All rows of a unit have the arm
  that it is assigned to now, and as their `standing` the reason that the results leave it out, if they do.
#}

{% macro _roster_tallies() %}('enrolled', 'joined_late'){% endmacro %}

{# The units whose assignments may have changed, and the few that are left out, whom a change of any age may bring back. #}
{% macro _stirred_units(assigned, rows, tracks, planned) -%}
select unit
from {{ qte_sql._nested(assigned) }} as assigned
join {{ tracks }} as tracks using (experiment)
where {{ qte_sql._is_stirred(planned) }} and exposed_at >= stirred_since
union all
select unit
from {{ rows }} as counted
where {{ qte_sql._is_on_roster(planned) }} and (standing is not null or exposed_at >= stirred_since or is_adopted)
{%- endmacro %}

{# An adopted track has no roster yet, so any row of a unit stands for it. #}
{% macro _is_on_roster(planned) -%}
(tally in {{ qte_sql._roster_tallies() }}{{ ' or (is_adopted and unit is not null)' if planned | selectattr('is_adopted') | list }})
{%- endmacro %}

{# The new rows of the roster. `planned` are the `tracks` as the plan has them. #}
{% macro _roster_changes(assigned, rows, tracks, planned) -%}
with claims as {{ qte_sql._kept(false) }} (
    select
        track, unit, arm, exposed_at as assigned_at, {{ qte_sql._literal(none, 'time') }} as enrolled_at,
        {% for name in ['was', 'old_arm', 'old_standing'] %}{{ qte_sql._text('null') }} as {{ name }}{{ ', ' if not loop.last }}{% endfor %}
    from {{ qte_sql._nested(assigned) | indent(4) }} as assigned
    join {{ tracks }} as tracks using (experiment)
    union all
    select track, unit, null, null, exposed_at, tally, arm, standing from {{ rows }} as counted where {{ qte_sql._is_on_roster(planned) }}
),
gathered as (
    select
        track, unit, min(arm) as arm, min(arm) <> max(arm) as is_mixed, min(assigned_at) as assigned_at, max(enrolled_at) as enrolled_at,
        max(was) as was, max(old_arm) as old_arm, max(old_standing) as old_standing
    from claims
    {%- if planned | rejectattr('is_new') | list %}
    where {{ qte_sql._is_among('claims', qte_sql._nested(qte_sql._stirred_units(assigned, rows, tracks, planned)), 'unit') | indent(4) }}
    {%- endif %}
    group by track, unit
),
compared as (
    select
        *,
        cast(least(assigned_at, coalesce(enrolled_at, assigned_at)) as date) > lost_through as has_its_events,
        -- An assignment that came after the run was planned waits for the next
        cast(assigned_at as date) >= scanned_since as is_in_reach
    from gathered join {{ tracks }} as tracks using (track)
),
decided as (
    select
        *,
        not is_adopted and coalesce(is_in_reach and (
            was is null or (has_its_events and not is_public and (was = 'joined_late' or assigned_at <> enrolled_at))
        ), false) as afresh
    from compared
),
enrolled as (
    select
        track, unit, coalesce(arm, old_arm) as present_arm, afresh, is_adopted, is_mixed, assigned_at, was, old_arm, old_standing,
        case when afresh or is_adopted then assigned_at else enrolled_at end as exposed_at,
        case
            when is_adopted then case when assigned_at is null then 'joined_late' else 'enrolled' end
            when afresh then case when has_its_events then 'enrolled' else 'joined_late' end
            else was
        end as tally
    from decided
)
select track, unit, present_arm as arm, afresh, exposed_at, tally, standing
from (
    select *, case
        when assigned_at is null then 'unassigned'
        when is_mixed then 'mixed_arms'
        when tally = 'joined_late' or exposed_at <> assigned_at then 'late_assignment'
    end as standing
    from enrolled
) as judged
where afresh or is_adopted or (was is not null and (present_arm <> old_arm or coalesce(standing, '') <> coalesce(old_standing, '')))
{%- endmacro %}

{# The roster as _due_events needs it. Leaving out the units that are not among the events' `ids` saves time, unless it costs another scan. #}
{% macro _roster(changes, rows, id, ids) -%}
select *
from (
    select track, {{ id }} as id, unit, arm, standing, exposed_at, afresh, {{ qte_sql._text('null') }} as inherited
    from (
        select track, unit, arm, standing, exposed_at, afresh from {{ changes }}
        union all
        select track, unit, arm, standing, exposed_at, false
        from {{ rows }} as counted
        where tally in {{ qte_sql._roster_tallies() }} and not {{ qte_sql._matches('counted', changes, ['track', 'unit']) }}
    ) as both_kinds
) as everyone
{%- if qte_sql._can('keeps') %}
where {{ qte_sql._is_among('everyone', qte_sql._nested(ids), 'id') }}
{%- endif %}
{%- endmacro %}

{# Gives each source and its tracks the first day to read: that of the days to count, or of the first unit to be counted afresh. Earlier rows start sooner. #}
{% macro _plan_scans(plan, stored) %}
  {% set unsure, first_days = [], {} %}
  {% for track in plan.tracks if not (track.is_new or track.spec.buckets) %}
    {% do unsure.extend([track] if track.stirred_since < track.counted_since or track.lost_through < track.was_lost_through else []) %}
  {% endfor %}
  {% if unsure %}
    {% set query %}
      with unsure_tracks as {{ qte_sql._nested(qte_sql._tracks_table(unsure)) }},
      unsure_rows as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._rows_of_tracks(qte_sql._nested(stored), 'unsure_tracks')) }}
      select track, {{ qte_sql._text('cast(min(exposed_at) as date)') }} as first_day
      from {{ qte_sql._nested(qte_sql._roster_changes(plan.assigned, 'unsure_rows', 'unsure_tracks', unsure)) }} as changes
      where afresh and {{ qte_sql._is_plausible('exposed_at') }}
      group by track
    {% endset %}
    {% for row in run_query(query) %}{% do first_days.update({row[0] | int: row[1] | string}) %}{% endfor %}
  {% endif %}
  {% for source in plan.sources %}
    {% set days = source.tracks | map(attribute='counted_since') | list %}
    {% for track in source.tracks if track.track in first_days %}{% do days.append(first_days[track.track]) %}{% endfor %}
    {% set look_back = source.tracks | selectattr('spec.precedes') | map(attribute='spec.before_days') | list %}
    {% do source.update({'since': qte_sql._day_after(days | min, 0 - (look_back + [0]) | max)}) %}
    {% for track in source.tracks %}{% do track.update({'scanned_since': days | min}) %}{% endfor %}
  {% endfor %}
{% endmacro %}
