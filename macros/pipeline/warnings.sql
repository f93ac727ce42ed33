{# One experiment or metric must not stop the others, so these are warnings. `dbt build --warn-error` makes them errors. #}

{% macro _warn(message) %}{% do exceptions.warn('qte-sql: ' ~ message) %}{% endmacro %}

{% macro _counted(number, noun) %}{{ number }} {{ noun }}{{ 's' if number != 1 }}{% endmacro %}

{% macro _about(track) %}metric "{{ track.metric }}" in experiment "{{ track.experiment }}"{% endmacro %}

{% macro _recount_command(track) -%}
dbt run-operation qte_sql.recount --args '{{ tojson({'experiment': track.experiment, 'metric': track.metric}) | replace("'", "'\\''") }}'
{%- endmacro %}

{# What only the run that counts can see. #}
{% macro _warn_of_missing_days(tracks) %}
  {% for metric, missed in tracks | selectattr('missed_before') | groupby('metric') %}
    {% do qte_sql._warn(
      'the events of metric "' ~ metric ~ '" begin on ' ~ missed[0].missed_before ~ ', but earlier days were never counted for: '
      ~ missed | map(attribute='experiment') | unique | join(', ') ~ '. If those days had events, the results lack them.'
    ) %}
  {% endfor %}
  {% for track in tracks if track.newly_deleted and track.segment_by == 'all' %}
    {% do qte_sql._warn(
      track.newly_deleted ~ ' rows of ' ~ qte_sql._about(track) ~ ' were deleted from days that are still open, and no longer count.'
      ~ ' If that was no correction, restore them; and delete only whole days.'
    ) %}
  {% endfor %}
  {% for track in tracks if track.newly_picked_out > 0 and track.segment_by == 'all' %}
    {% do qte_sql._warn(
      track.newly_picked_out ~ ' rows of ' ~ qte_sql._about(track) ~ ' have gone from settled days, and still count, unless their units were erased.'
      ~ (' If their loaded_at was updated, they count twice.' if track.spec.loaded_at else '') ~ ' To correct that, run ' ~ qte_sql._recount_command(track)
    ) %}
  {% endfor %}
{% endmacro %}

{# What the results lack, at every build until it is put right. #}
{% macro _warn_of_results(statistics, histograms) %}
  {% if flags.EMPTY or qte_sql._existing(statistics) is none %}{{ return(none) }}{% endif %}
  {% set reading, arms, sizes = qte_sql._reading_of(histograms), {}, {} %}
  {% for track in reading.stopped if track.segment_by == 'all' %}
    {% do qte_sql._warn(
      qte_sql._about(track) ~ ' has stopped, and has no results: ' ~ track.misfit ~ '. Change that back, or run ' ~ qte_sql._recount_command(track)
    ) %}
  {% endfor %}
  {% set query %}
    select experiment, metric, coalesce(left_out, 'counted') as reason, arm, sum(n) as n, coalesce(sum(units), 0) as units,
        count(case when lower_edge <> 0 or upper_edge <> 0 then 1 end) as not_zero
    from {{ statistics }}
    where segment_by = 'all'
    group by experiment, metric, left_out, arm
  {% endset %}
  {% for row in run_query(query) %}
    {% do arms.setdefault(row[0], []).extend([] if row[3] is none else [row[3] | string]) %}
    {% set size = sizes.setdefault(tojson([row[0], row[1]]), {}).setdefault(row[2], {'n': 0, 'units': 0, 'not_zero': 0}) %}
    {% do size.update({'n': size.n + row[4] | int, 'units': size.units + row[5] | int, 'not_zero': size.not_zero + row[6] | int}) %}
  {% endfor %}
  {% for track in reading.tracks if track.segment_by == 'all' %}
    {% do qte_sql._warn_of_track(track, sizes.get(tojson([track.experiment, track.metric]), {})) %}
  {% endfor %}
  {% do qte_sql._warn_of_experiments(reading, arms) %}
  {% do qte_sql._warn_of_unclear_arms(statistics, reading.experiments, arms) %}
{% endmacro %}

{% macro _warn_of_unclear_arms(statistics, experiments, arms) %}
  {% set judged = qte_sql._with_control(
    '(select distinct experiment, arm from ' ~ statistics ~ ')', {'control': qte_sql._named_controls(experiments)},
    ['experiment']
  ) %}
  {% for row in run_query('select distinct experiment, twins from ' ~ qte_sql._nested(judged)
      ~ ' as judged where are_unclear') %}
    {% set labels = (arms.get(row[0], []) | unique(case_sensitive=true) | sort)[:20] | join(', ') %}
    {% do qte_sql._warn('experiment "' ~ row[0] ~ '" has no effects: ' ~ (
      'the arms ' ~ row[1] ~ qte_sql._twin_arms() if row[1] else qte_sql._unknown_control() ~ labels
          ~ '. Set it in qte_sql__experiments.'
    )) %}
  {% endfor %}
{% endmacro %}

{# `sizes` has the rows and units that were counted, and those left out by reason. #}
{% macro _warn_of_track(track, sizes) %}
  {% set about, late, way_out = qte_sql._about(track), qte_sql._days_total(track, 'late'), qte_sql._recount_command(track) %}
  {% set restore = 'restore the events through ' ~ track.lost_through ~ ' and ' if track.lost_through > qte_sql._no_day() else '' %}
  {% if late %}
    {% do qte_sql._warn(
      qte_sql._counted(late, 'row') ~ ' of ' ~ about ~ ' came after their day had settled, and are not counted. To allow for later ones, raise'
      ~ ' qte_sql__look_back_days. To count these, ' ~ restore ~ 'run ' ~ way_out
    ) %}
  {% endif %}
  {% if 'late_assignment' in sizes %}
    {% do qte_sql._warn(
      sizes.late_assignment.units ~ ' units of ' ~ about ~ ' were assigned, or had their exposure changed, after events that they need were deleted.'
      ~ ' They are left out, with ' ~ sizes.late_assignment.n ~ ' known rows. Restore the events or the assignments, or run ' ~ way_out
    ) %}
  {% endif %}
  {% for reason, what in {'reassigned': 'came, went, or changed in arm, segment or exposure', 'mixed_later': 'entered or left a second arm'}.items() if reason in sizes %}
    {% do qte_sql._warn(
      'at least ' ~ qte_sql._counted(sizes[reason].units, 'unit') ~ ' of ' ~ about ~ ' ' ~ what ~ ' after their first day had settled. Buckets cannot give a unit back,'
      ~ ' so those days stay as they were counted. To correct that, ' ~ restore ~ 'run ' ~ way_out
    ) %}
  {% endfor %}
  {% if 'bad_weight' in sizes %}
    {% do qte_sql._warn(
      qte_sql._counted(sizes.bad_weight.n, 'row') ~ ' of ' ~ about ~ ' have a weight that is missing, negative or not'
      ~ ' whole, and are left out. For fractional weights, use qte_sql.qte or qte_sql.unit_histograms.'
    ) %}
  {% endif %}
  {% if 'mixed_arms' in sizes and sizes.mixed_arms.units > sizes.get('counted', {}).get('units', 0) %}
    {% do qte_sql._warn('most units of experiment "' ~ track.experiment ~ '" are in more than one arm, and were left out') %}
  {% endif %}
  {% set rows, is_all_zero = qte_sql._days_total(track, 'counted'), track.spec.per_unit and not sizes.get('counted', {}).get('not_zero') %}
  {% if rows and (not sizes or is_all_zero) %}
    {% do qte_sql._warn(
      'none of the ' ~ rows ~ ' rows of ' ~ about ~ (' adds to the number of' if track.spec.per_unit else ' belongs to') ~ ' an exposed unit.'
      ~ ' Do the ids in the events match those in the assignments, and do the events follow the exposures?'
    ) %}
  {% elif is_all_zero %}
    {% do qte_sql._warn(about ~ ' has no rows yet' ~ (' that meet its where' if track.definition.where else '') ~ ', so no unit has a number but zero') %}
  {% endif %}
{% endmacro %}

{% macro _warn_of_experiments(reading, arms) %}
  {% set known = reading.states | map(attribute='experiment') | unique(case_sensitive=true) | sort %}
  {% for name in qte_sql._experiments() if known and name not in known and name not in qte_sql._assignment_checksums(qte_sql._assigned(reading.zone, {})) %}
    {% do qte_sql._warn('qte_sql__experiments names "' ~ name ~ '", which is not in the assignments; the experiments are ' ~ known[:20] | join(', ')) %}
  {% endfor %}
  {% for name, labels in arms.items() %}
    {% set control = reading.experiments.get(name, {}).get('control') %}
    {% if control is not none and labels and not labels | select('in', [control, control ~ '.0', control | trim]) | list %}
      {% do qte_sql._warn(
        'the control "' ~ control ~ '" of experiment "' ~ name ~ '" is not an arm; the arms are ' ~ (labels | unique(case_sensitive=true) | sort)[:20] | join(', ')
        ~ ('. YAML reads off, no, on and yes as false and true, unless they are in quotes' if control in ['true', 'false'] else '')
      ) %}
    {% endif %}
  {% endfor %}
{% endmacro %}
