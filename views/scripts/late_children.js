// A layout's view listens to its model only once it and its neighbours have been built, which takes
// time. Children that the server sends meanwhile would never be drawn, so each view looks for them.
export function render() {
  const {prototype} = Bokeh.require("models/layouts/flex_box").FlexBoxView
  const {build_child_views, r_after_render} = prototype

  // Two builds at once would each make a view of the same child.
  prototype.build_child_views = function () {
    const build = () => build_child_views.call(this)
    this.lastBuild = this.lastBuild?.then(build, build) ?? build()
    return this.lastBuild
  }
  prototype.r_after_render = function () {
    r_after_render.call(this)
    const models = this.child_models, views = this._child_views
    if (views.size !== new Set(models).size || !models.every((model) => views.has(model))) {
      this.update_children()
    }
  }
}
