<template>
  <main class="abm-gallery">
    <h1>TrailSwarm</h1>
    <p>Choose a model. You can play it, change it as it runs, and look into any of its agents.</p>
    <div v-if="page.error" class="abm-error" role="alert">{{ page.error }}</div>
    <div v-for="notice in page.notices" class="abm-notice">{{ notice }}</div>
    <div class="abm-groups">
      <section v-for="group in page.gallery" :key="group.title" :style="{ '--tiles': group.tiles.length }">
        <h2>{{ group.title }}</h2>
        <div class="abm-tiles">
          <a v-for="tile in group.tiles" :key="tile.name" class="abm-tile" :href="'?scenario=' + encodeURIComponent(tile.name)"
             :title="tile.about" :data-name="tile.name" @click.exact.prevent="$emit('choose', tile.name)">
            <img v-if="tile.picture" :src="tile.picture" alt="" />
            <span v-else class="abm-blank" aria-hidden="true">{{ tile.name.slice(0, 1) }}</span>
            <b>{{ tile.name }}</b>
            <span class="abm-about">{{ tile.about }}</span>
          </a>
        </div>
      </section>
    </div>
  </main>
</template>

<script>
module.exports = { props: ["page"] };
</script>
