{# The macros that make sketches (Zhao et al., Algorithms 1 and 3, and section 4). With `rho`, they are releases. #}

{% macro count_sketch(
  source, key, weight=none, by=none, depth=none, width=none, gamma=none, beta=none, seed=qte_sql._default('seed'),
  rho=none, unit=none, max_per_unit=none, neighbours=qte_sql._default('neighbours'), segments=none,
  hash_version=qte_sql._default('hash_version')
) %}
  {{ return(qte_sql._sketch('count_sketch', source, key, {
    'weight': weight, 'by': by, 'depth': depth, 'width': width, 'gamma': gamma, 'beta': beta, 'seed': seed,
    'rho': rho, 'unit': unit, 'max_per_unit': max_per_unit, 'neighbours': neighbours, 'segments': segments, 'hash_version': hash_version
  })) }}
{% endmacro %}

{% macro count_min(
  source, key, weight=none, by=none, depth=none, width=none, gamma=none, beta=none, seed=qte_sql._default('seed'),
  rho=none, unit=none, max_per_unit=none, neighbours=qte_sql._default('neighbours'), segments=none,
  hash_version=qte_sql._default('hash_version')
) %}
  {{ return(qte_sql._sketch('count_min', source, key, {
    'weight': weight, 'by': by, 'depth': depth, 'width': width, 'gamma': gamma, 'beta': beta, 'seed': seed,
    'rho': rho, 'unit': unit, 'max_per_unit': max_per_unit, 'neighbours': neighbours, 'segments': segments, 'hash_version': hash_version
  })) }}
{% endmacro %}

{% macro dyadic_sketch(
  source, value, weight=none, by=none, bits=none, bounds=none, resolution=none, depth=none, width=none, gamma=none,
  seed=qte_sql._default('seed'), rho=none, unit=none, max_per_unit=none, neighbours=qte_sql._default('neighbours'),
  segments=none, hash_version=qte_sql._default('hash_version')
) %}
  {{ return(qte_sql._sketch('dyadic', source, value, {
    'weight': weight, 'by': by, 'bits': bits, 'bounds': bounds, 'resolution': resolution, 'depth': depth, 'width': width,
    'gamma': gamma, 'seed': seed,
    'rho': rho, 'unit': unit, 'max_per_unit': max_per_unit, 'neighbours': neighbours, 'segments': segments, 'hash_version': hash_version
  })) }}
{% endmacro %}

{# A dyadic sketch for each arm and each of some groups of units. The groups' differences give the intervals. #}
{% macro experiment_sketch(
  source, unit, arm, value, weight=none, by=none, bits=none, bounds=none, resolution=none, depth=none, width=none,
  gamma=none, seed=qte_sql._default('seed'), replicates=qte_sql._default('replicates'), rho=none, max_per_unit=none,
  neighbours=qte_sql._default('neighbours'), arms=none, segments=none, hash_version=qte_sql._default('hash_version')
) %}
  {% do qte_sql._checked_column('unit', unit) %}
  {{ return(qte_sql._sketch('experiment', source, value, {
    'arm': arm, 'weight': weight, 'by': by, 'bits': bits, 'bounds': bounds, 'resolution': resolution, 'depth': depth,
    'width': width, 'gamma': gamma, 'seed': seed, 'replicates': replicates or 0, 'arms': arms,
    'rho': rho, 'unit': unit, 'max_per_unit': max_per_unit, 'neighbours': neighbours, 'segments': segments, 'hash_version': hash_version
  })) }}
{% endmacro %}

{% macro _sketch(kind, source, key, given) %}
  {% set named = [key, given.weight, given.unit, given.arm] + qte_sql._checked_names('by', given.by) %}
  {% do qte_sql._require_in(source, named) %}
  {% set query = qte_sql._sketch_query({
    'source': source,
    'key': qte_sql._checked_column('key' if kind in ['count_sketch', 'count_min'] else 'value', key),
    'weight': 1 if given.weight is none else qte_sql._checked_column('weight', given.weight),
    'unit': 0 if given.unit is none else qte_sql._checked_column('unit', given.unit),
    'arm': qte_sql._checked_column('arm', given.arm) if kind == 'experiment' else none,
    'segments': qte_sql._segments(given.by, also='sketch')
  }, qte_sql._sketching(kind, given)) %}
  {{ return(qte_sql._subquery(query) if given.rho is none else qte_sql._noised_subquery(query)) }}
{% endmacro %}
