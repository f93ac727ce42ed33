{# Counts an experiment, a metric or both afresh, from the events that remain and under the present settings. #}
{% macro recount(experiment=none, metric=none, force=false) %}
  {% do qte_sql._require(force is boolean, 'force', force) %}
  {% if experiment is none and metric is none %}{% do qte_sql._refuse('recount needs an experiment, a metric or both') %}{% endif %}
  {% set histograms, bins = qte_sql._locked_histograms('recount'), qte_sql._model_table('bins') %}
  {% set existing, chosen, afresh = qte_sql._existing(histograms), [], [] %}
  {% set tracks = qte_sql._stored_tracks(qte_sql._memory(existing, qte_sql._metrics()), qte_sql._metrics()) %}
  {% for track in tracks if track.segment_by == 'all' and experiment | string in ['None', track.experiment] and metric | string in ['None', track.metric, track.spec.precedes | string] %}
    {% do chosen.append(track) %}
    {% do afresh.append([track.metric, track.experiment]) %}
  {% endfor %}
  {% if not chosen %}
    {% do qte_sql._refuse('nothing is counted under those names; the experiments are ' ~ tracks | map(attribute='experiment') | unique | join(', ')
      ~ ', and the metrics ' ~ tracks | map(attribute='metric') | unique | join(', ')) %}
  {% endif %}

  {% set plan, conditions = qte_sql._plan(existing, bins, afresh), [] %}
  {% for old in chosen %}
    {% set is_track = 'stored.metric = ' ~ qte_sql._string(old.metric) ~ ' and stored.experiment = ' ~ qte_sql._string(old.experiment) %}
    {% do qte_sql._check_recount(old, qte_sql._state_of(plan.tracks, old.metric, old.experiment, 'all'), force) %}
    {% do conditions.append(is_track) %}
    {% if old.misfit and qte_sql._existing(qte_sql._model_table('effects_by_day')) is not none %}
      {% do qte_sql._replace_rows(qte_sql._model_table('effects_by_day'), [is_track]) %}
    {% endif %}
  {% endfor %}
  {% do qte_sql._warn_of_missing_days(plan.tracks | rejectattr('spec.precedes') | list) %}
  {% set added = qte_sql._stage(histograms, 'select * from ' ~ qte_sql._subquery(qte_sql._written_rows(plan, histograms, bins, afresh)) ~ ' as result') %}
  {% do qte_sql._add_columns(existing, qte_sql._added_columns()) %}
  {% do qte_sql._replace_rows(histograms, conditions + qte_sql._replaced('histograms', added), added) %}
  {% do qte_sql._drop_leftovers(histograms) %}
  {% do qte_sql._rebuild_results(histograms) %}
  {% do qte_sql._commit() %}
  {% for track in chosen %}{{ log('qte-sql: counted ' ~ qte_sql._about(track) ~ ' afresh', info=true) }}{% endfor %}
{% endmacro %}

{# Refuses unless the events still have, on each day that the `new` track spans, as many rows as the `old` one ever saw. #}
{% macro _check_recount(old, new, force) %}
  {% if new is none %}
    {% do qte_sql._refuse(qte_sql._about(old) ~ ' has no assignments, or no bins of its present version yet; build qte_sql__bins first') %}
  {% endif %}
  {% set missing, lost = {}, [] %}
  {% for track, sign in [[old, 1], [new, -1]] %}
    {% for key, entry in track.days.items() %}{% do missing.update({key[:10]: missing.get(key[:10], 0) + sign * entry.seen}) %}{% endfor %}
  {% endfor %}
  {% for day, rows in missing | dictsort if rows > 0 and day >= new.first_day and day <= qte_sql._final_day(new.ends_at) %}{% do lost.append([day, rows]) %}{% endfor %}
  {% set unknown = old.get('unknown_through') or (old.newest if old.is_adopted else none) %}
  {% set has_unknown_loss = unknown and (new.missed_before or not new.days) %}
  {% if (lost or has_unknown_loss) and not force %}
    {% do qte_sql._refuse(
      'the events no longer have ' ~ (lost | sum(attribute=1) ~ ' rows' if lost and not has_unknown_loss else 'all the rows') ~ ' through ' ~ (lost[-1][0] if lost else unknown)
      ~ ' from which ' ~ qte_sql._about(old) ~ ' was counted, so nothing was changed. Restore them, or add force: true to go on without them for good'
    ) %}
  {% endif %}
  {% do new.update({'deleted': lost | sum(attribute=1), 'has_gap': new.has_gap and (old.has_gap or not lost)}) %}
{% endmacro %}
